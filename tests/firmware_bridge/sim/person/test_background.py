"""A person's own noise against the published figures in docs/simulator.md."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from firmware_bridge.sim.person.background import Background, Sleeper
from firmware_bridge.sim.person.recorded import RecordedBackground
from firmware_bridge.simulation import Simulation

RATE_HZ = 4000
HZ = np.fft.rfftfreq(RATE_HZ // 2, 1 / RATE_HZ)


def eeg_uv(kind, seed, seconds, start_s=0.0):
    sleeper = Sleeper(Simulation(kind, seed))
    return Background(sleeper, np.random.default_rng(seed), start_s, RATE_HZ).take(
        seconds * RATE_HZ
    )


def power(uv):
    """Frequencies × half seconds, in µV² a hertz."""
    return signal.spectrogram(uv, RATE_HZ, "hann", RATE_HZ // 2, 0)[2]


def rms_uv(power):
    return np.sqrt(power[(HZ >= 100) & (HZ <= 1500)].sum(axis=0) * HZ[1])


def still(power):
    """The mean of the stretches without movement."""
    return power[:, rms_uv(power) < 1.2 * np.percentile(rms_uv(power), 25)].mean(axis=1)


@cache
def still_spectra(kind):
    return np.array([still(power(eeg_uv(kind, seed, 20)[0])) for seed in range(40)])


def db_at(spectrum, hz):
    return 10 * np.log10(spectrum[np.abs(HZ - hz) <= 0.06 * hz].mean())


def test_adult_eeg_has_the_published_size_and_range():
    sizes_uv = rms_uv(still_spectra("adult").T)
    assert np.median(sizes_uv) == pytest.approx(1.9, rel=0.1)
    assert np.percentile(sizes_uv, [2.5, 97.5]) == pytest.approx([1.1, 3.3], rel=0.2)


def test_a_sleeping_newborn_has_about_1_uv():
    assert np.median(rms_uv(still_spectra("newborn").T)) == pytest.approx(1.0, rel=0.1)


def test_eeg_has_the_published_spectrum():
    spectrum = still_spectra("adult").mean(axis=0)
    found_db = [db_at(spectrum, hz) - db_at(spectrum, 100) for hz in (50, 200, 300, 500, 1000)]
    assert found_db == pytest.approx([2.4, -3.8, -6.3, -11.5, -14.6], abs=0.7)


def test_under_50_hz_the_power_goes_on_rising_and_more_in_sleep():
    spectra = still_spectra("adult")
    depth = np.array([Sleeper(Simulation("adult", seed)).sleep(10) for seed in range(len(spectra))])
    light, deep = (
        (db_at(spectrum, 12) - db_at(spectrum, 48)) / 2
        for spectrum in (spectra[depth < 0.4].mean(axis=0), spectra[depth > 0.6].mean(axis=0))
    )
    assert 3 < light < deep - 0.4 and deep < 6


def test_single_repeats_span_what_two_real_peoples_did():
    """Those were from 0.45 to 4.6 µV. The virtual adults are not as quiet as the quietest."""
    repeats_uv = [rms_uv(power(eeg_uv("adult", seed, 30)[0]).mean(axis=1)) for seed in range(40)]
    assert 0.45 < min(repeats_uv) < 1.9 and max(repeats_uv) > 4.6 > np.median(repeats_uv)


def test_the_two_electrodes_share_part_of_their_noise():
    for seed in range(5):
        assert 0.3 < np.corrcoef(np.diff(eeg_uv("newborn", seed, 10)))[0, 1] < 0.8


def test_a_newborn_lies_still_most_of_the_time_and_stirs_for_seconds():
    sizes_uv = rms_uv(power(eeg_uv("newborn", 0, 300)[0]))
    moving = sizes_uv > 2 * np.median(sizes_uv)
    assert 0.02 < moving.mean() < 0.25
    assert np.convolve(moving, np.ones(6)).max() == 6


def test_the_restless_are_ten_times_as_noisy():
    assert np.median(rms_uv(power(eeg_uv("restless", 0, 20)[0]))) > 12


def test_stirring_goes_by_the_exams_time_and_not_the_runs():
    whole, later = eeg_uv("newborn", 0, 200)[0], eeg_uv("newborn", 0, 100, start_s=100.0)[0]
    assert np.corrcoef(rms_uv(power(whole))[200:], rms_uv(power(later)))[0, 1] > 0.9


@pytest.mark.parametrize("own_rate_hz", [1000, 8000, 44_100])
def test_a_recording_plays_at_its_own_pace_and_starts_again_at_its_end(own_rate_hz):
    def sine_uv(time_s):
        return 5 * np.sin(2 * np.pi * 170 * time_s)

    one_second = sine_uv(np.arange(own_rate_hz) / own_rate_hz)
    played = RecordedBackground(one_second, own_rate_hz, 0.7, 8003.0)
    uv = np.hstack([played.take(512) for _ in range(20)])
    assert uv[0] == pytest.approx(sine_uv(0.7 + np.arange(uv.shape[1]) / 8003), abs=0.01)


def test_what_a_recording_has_above_half_the_converters_rate_does_not_alias():
    high_uv = np.sin(2 * np.pi * 7000 * np.arange(48_000) / 48_000)
    assert np.abs(RecordedBackground(high_uv, 48_000, 0.0, 8000.0).take(2000)).max() < 0.002
