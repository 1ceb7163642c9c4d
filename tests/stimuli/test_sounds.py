import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.levels import Calibration
from stimuli.sounds import AUDIO_RATE_HZ, TONE_FREQUENCIES_HZ, Sound

US_PER_FRAME = 1e6 / AUDIO_RATE_HZ


def gain_db(sound, hz):
    def magnitude(samples):
        return abs(samples @ np.exp(-2j * np.pi * hz * np.arange(len(samples)) / AUDIO_RATE_HZ))

    filtered, plain = sound.waveform().samples, sound.unfiltered.waveform().samples
    return 20 * np.log10(magnitude(filtered) / magnitude(plain))


@given(st.floats(70, 1000))
def test_click_has_the_area_of_its_duration_even_between_frames(duration_us):
    samples = Sound(duration_us=duration_us).waveform().samples
    assert samples.max() == 1 and samples[0] == samples[-1] == 0
    assert samples.sum() * US_PER_FRAME == pytest.approx(duration_us, abs=0.5)


def test_click_rises_and_falls_over_its_ramp():
    samples = Sound(duration_us=1000, ramp_us=200).waveform().samples
    steps = np.diff(samples)
    assert US_PER_FRAME / steps.max() == pytest.approx(200)
    assert US_PER_FRAME / steps.min() == pytest.approx(-200)


@pytest.mark.parametrize("corner_hz", [500, 1000, 4000])
def test_filtered_clicks_are_3_db_down_at_the_corner_and_24_an_octave_on(corner_hz):
    high, low = Sound(high_pass_hz=corner_hz), Sound(low_pass_hz=corner_hz)
    octaves = corner_hz * np.array([0.5, 1, 2])
    assert [gain_db(high, hz) for hz in octaves] == pytest.approx([-24.1, -3, 0], abs=0.7)
    assert [gain_db(low, hz) for hz in octaves] == pytest.approx([0, -3, -24.1], abs=0.7)


@pytest.mark.parametrize("hz", TONE_FREQUENCIES_HZ)
def test_tone_pip_is_five_cycles_of_its_frequency(hz):
    samples = Sound("tone", frequency_hz=hz).waveform().samples
    assert np.abs(np.fft.rfft(samples, AUDIO_RATE_HZ)).argmax() == pytest.approx(hz, rel=0.01)
    assert len(samples) == pytest.approx(5 * AUDIO_RATE_HZ / hz, abs=2)


def test_chirp_plays_710_hz_3_32_ms_before_5700_hz():
    samples = Sound("chirp").waveform().samples
    frames = np.arange(len(samples))
    timed, spectrum = (np.fft.rfft(x, AUDIO_RATE_HZ) for x in (frames * samples, samples))

    def delay_ms(hz):
        return np.mean((timed / spectrum)[hz - 50 : hz + 50].real) * 1000 / AUDIO_RATE_HZ

    assert delay_ms(5700) - delay_ms(710) == pytest.approx(3.32, abs=0.1)


def test_chirp_has_the_energy_of_a_click_of_the_same_level():
    def energy(sound):
        return np.sum(
            (sound.waveform().samples * Calibration().peak_amplitude(sound, "left", 35)) ** 2
        )

    assert energy(Sound("chirp")) == pytest.approx(energy(Sound()))


def test_three_level_scales_meet_at_the_same_sound():
    calibration = Calibration(click_zero_pespl_db=30)
    assert calibration.to_nhl_db(Sound(), 50, "nHL", threshold_nhl_db=10) == 50
    assert calibration.to_nhl_db(Sound(), 80, "peSPL", threshold_nhl_db=10) == 50
    assert calibration.to_nhl_db(Sound(), 40, "SL", threshold_nhl_db=10) == 50


def test_calibration_sets_the_amplitude_of_its_own_side_only():
    calibration = Calibration(30, {("left", "click"): 120})
    assert calibration.peak_amplitude(Sound(high_pass_hz=500), "left", 70) == pytest.approx(0.1)
    assert calibration.peak_amplitude(Sound(), "right", 88) == pytest.approx(0.1)
    # A sine with that peak has the same sound pressure level as the noise.
    assert calibration.noise_rms(Sound(), "left", 100) == pytest.approx(0.1 / np.sqrt(2))
