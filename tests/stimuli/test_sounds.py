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


@pytest.mark.parametrize(
    ("sound", "zero_ppespl_db"),
    [
        (Sound("chirp"), 31.5),
        (Sound("chirp", band_hz=500), 25.5),
        (Sound("chirp", band_hz=4000), 34.5),
        (Sound("tone", frequency_hz=2000), 28.5),
    ],
)
def test_the_swing_from_peak_to_peak_is_at_the_reference_level(sound, zero_ppespl_db):
    samples = sound.waveform().samples * Calibration().peak_amplitude(sound, "left", 35)
    assert 138 + 20 * np.log10(np.ptp(samples) / 2) == pytest.approx(35 + zero_ppespl_db, abs=1)


@pytest.mark.parametrize("hz", TONE_FREQUENCIES_HZ)
def test_an_octave_chirp_is_that_octave_of_the_chirp_at_its_moment(hz):
    def at(sound, hz):
        waveform = sound.waveform()
        time_s = (np.arange(len(waveform.samples)) - waveform.zero_frame) / AUDIO_RATE_HZ
        return np.exp(-2j * np.pi * np.outer(hz, time_s)) @ waveform.samples

    octave, around_hz = Sound("chirp", band_hz=hz), hz * 2.0 ** np.array([0, -0.5, 0.5, 1.1])
    ratio = at(octave, around_hz) / at(Sound("chirp"), around_hz)
    assert ratio / abs(ratio[0]) == pytest.approx([1, 0.5, 0.5, 0], abs=0.06)
    assert octave.name == f"chirp {hz} Hz"


def test_each_transducer_has_its_references_and_a_site_can_replace_one():
    pip, chirp = Sound("tone", frequency_hz=500), Sound("chirp")
    headphone = Calibration(transducer="headphone", site_zero_ppespl_db={"chirp": 29})
    assert [headphone.zero_nhl_ppespl_db(s) for s in (Sound(), pip, chirp)] == [31, 23, 29]
    assert (headphone.is_provisional(pip), headphone.is_provisional(chirp)) == (True, False)


def test_a_clicks_reading_counts_only_on_its_own_scale_and_for_nhl():
    keys = [("left", "click"), ("right", "click"), ("left", "chirp")]
    calibration = Calibration(None, dict.fromkeys(keys, 130), frozenset(keys[1:]))
    scales = ("nHL", "peSPL", "ppeSPL")
    assert [calibration.covers(Sound(), "left", s) for s in scales] == [True, True, False]
    assert [calibration.covers(Sound(), "right", s) for s in scales] == [True, False, True]
    assert all(calibration.covers(Sound("chirp"), "left", s) for s in scales)


def test_three_level_scales_meet_at_the_same_sound():
    calibration = Calibration(click_zero_db=30)
    assert calibration.to_nhl_db(Sound(), 50, "nHL", threshold_nhl_db=10) == 50
    assert calibration.to_nhl_db(Sound(), 80, "peSPL", threshold_nhl_db=10) == 50
    assert calibration.to_nhl_db(Sound(), 40, "SL", threshold_nhl_db=10) == 50


def test_calibration_sets_the_amplitude_of_its_own_side_only():
    calibration = Calibration(30, {("left", "click"): 120})
    assert calibration.peak_amplitude(Sound(high_pass_hz=500), "left", 70) == pytest.approx(0.1)
    assert calibration.peak_amplitude(Sound(), "right", 88) == pytest.approx(0.1)
    # A sine with that peak has the same sound pressure level as the noise.
    assert calibration.noise_rms(Sound(), "left", 100) == pytest.approx(0.1 / np.sqrt(2))
