"""Patient, ward and operator, as the app sees them through the real driver and the bridge."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal

from firmware_bridge.config import BridgeConfig
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.impedance import measure_kohm
from firmware_bridge.simulation import Simulation
from stimuli.trains import Mix, Train
from tests.firmware_bridge.sim.listening import (
    CHIRP,
    CLICK,
    FREQUENCIES_HZ,
    LEFT,
    RIGHT,
    TIME_MS,
    octave,
    person,
    response_uv,
)

RATE_HZ = 8000
SILENCE = (np.zeros((1, 100)), 1000.0)
CHIP_NOISE_UV = 0.8
AFTER_MS = np.arange(-2, 15, 1000 / RATE_HZ)
CLICKS = Train("left", 80, 25.0)


class Recording(NamedTuple):
    uv: np.ndarray
    onsets: list
    rate_hz: float

    def average(self, *, by_polarity=False):
        """At AFTER_MS, on the left and the right electrode."""
        samples = np.arange(self.uv.shape[1])
        onsets = self.onsets[1:-1][: len(self.onsets) // 2 * 2 - 2]
        at = np.add.outer([onset.sample for onset in onsets], AFTER_MS * self.rate_hz / 1000)
        signs = np.array([[onset.polarity if by_polarity else 1] for onset in onsets])
        mean = np.array([(signs * np.interp(at, samples, row)).mean(axis=0) for row in self.uv[:2]])
        return mean - mean[:, AFTER_MS < -1.2].mean(axis=1, keepdims=True)


def bridge_to(kind="adult", *faults, seed=1, **choices):
    return Bridge(BridgeConfig(simulation=Simulation(kind, seed, frozenset(faults), **choices)))


def record(bridge, sound=None, seconds=1.0, **run):
    with bridge.acquire(sound, infant=False, **run) as stream:
        blocks = list(itertools.islice(stream, round(10 * seconds)))
    onsets = [onset for block in blocks for onset in block.onsets]
    return Recording(np.hstack([b.uv for b in blocks]), onsets, blocks[-1].sample_rate_hz)


def rms_from_100_hz(uv):
    sections = signal.butter(4, 100, "high", fs=RATE_HZ, output="sos")
    return signal.sosfiltfilt(sections, uv[:2]).std()


def test_the_response_reaches_the_app_whole_and_a_clamp_leaves_only_the_artefact():
    train = Train("left", 90, 25.0)
    with bridge_to(background=SILENCE) as bridge:
        heard, clamped = (record(bridge, train, 8, setup=s) for s in ("normal", "clamped"))
    late = AFTER_MS > 0.5
    true_uv = np.interp(AFTER_MS, TIME_MS, response_uv(person("adult", 1), CLICK, 90, 40.0)[LEFT])
    assert np.std((heard.average()[LEFT] - true_uv)[late]) < 0.06 < 0.4 * np.std(true_uv)
    assert np.std(clamped.average()[LEFT, late]) < 0.06
    artefacts_uv = [r.average(by_polarity=True)[LEFT, AFTER_MS < 0].max() for r in (heard, clamped)]
    assert artefacts_uv[0] > 0.5 and artefacts_uv[1] == pytest.approx(artefacts_uv[0], rel=0.2)


def test_a_clamp_stops_the_microphonic():
    train, ringing = Train("left", 85, 11.5), (AFTER_MS > 0.3) & (AFTER_MS < 3)
    with bridge_to("neuropathy", background=SILENCE) as bridge:
        heard, clamped = (record(bridge, train, 8, setup=setup) for setup in ("normal", "clamped"))
    assert np.std(heard.average(by_polarity=True)[LEFT, ringing]) > 0.05
    assert np.std(clamped.average(by_polarity=True)[LEFT, ringing]) < 0.04


def test_a_dummy_load_has_no_person_on_it_and_the_person_comes_back():
    loud = (np.array([2.0, 5.0, 8.0]), np.array([0.0, 50.0, 0.0]))
    with bridge_to("restless", waveform=loud) as bridge:
        assert record(bridge, CLICKS, setup="dummy-load").uv[RIGHT].std() < 1.1 * CHIP_NOISE_UV
        assert rms_from_100_hz(record(bridge).uv) > 10
    with bridge_to(waveform=loud) as bridge:
        assert np.ptp(record(bridge, CLICKS, setup="dummy-load").average()[RIGHT]) < 1
        assert np.ptp(record(bridge, CLICKS).average()[RIGHT]) > 40


def test_a_bridge_of_gel_shorts_the_impedances_and_the_eeg():
    with bridge_to("adult", "bridged") as bridge:
        kohm, uv = measure_kohm(bridge), record(bridge).uv
    assert max(kohm[site] for site in ("vertex", "left", "right")) < 0.3
    assert rms_from_100_hz(uv) < 1.05 * CHIP_NOISE_UV


def test_pickup_is_locked_to_the_stimulus_and_outlasts_alternation_and_the_clamp():
    with bridge_to("deaf", "pickup", background=SILENCE) as bridge:
        first, second = (
            record(bridge, Train("left", level_db, 25.0), 3, setup=setup).average()
            for level_db, setup in ((35, "normal"), (60, "clamped"))
        )
    assert np.std(first) > 0.2 and np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.9


def test_interference_survives_averaging_at_a_steady_rate():
    def left_uv(*faults):
        with bridge_to("deaf", *faults, background=SILENCE) as bridge:
            return record(bridge, Train("left", 35, 1000 / 37.1), 4).average().std()

    assert left_uv() < 0.08 and left_uv("interference") > 0.3


def test_late_audio_comes_30_ms_late():
    def first_sound_ms(*faults):
        with bridge_to("deaf", *faults) as bridge:
            return np.argmax(np.abs(record(bridge, CLICKS).uv[2]) > 1000) * 1000 / RATE_HZ

    assert first_sound_ms("late-audio") - first_sound_ms() == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("rows", [1, 2])
def test_a_recorded_background_replaces_the_persons_and_plays_on_from_run_to_run(rows):
    def wave_uv(time_s):
        """Its period is 0.8 s, and it is smooth across the file's end."""
        return np.array([100, -40])[:rows, None] * np.sin(2 * np.pi * time_s / 0.8)

    with bridge_to("restless", background=(wave_uv(np.arange(1600) / 2000), 2000.0)) as bridge:
        runs = [record(bridge, seconds=0.5).uv[:2] for _ in range(3)]
    uv = np.hstack(runs)
    left_over = uv - wave_uv(np.arange(uv.shape[1]) / RATE_HZ)
    assert left_over.std(axis=1) == pytest.approx([CHIP_NOISE_UV] * 2, rel=0.1)


@pytest.mark.parametrize("starts_ms", [1.0, -40.0])
@pytest.mark.parametrize(
    "sounds", [[CHIRP], [octave(hz) for hz in FREQUENCIES_HZ]], ids=["two", "eight"]
)
def test_a_waveform_answers_each_audible_stimulus_of_overlapping_trains(sounds, starts_ms):
    time_ms = np.arange(starts_ms, 14, 0.1)
    hann = np.sin(np.pi * (time_ms - starts_ms) / (14 - starts_ms)) ** 0.5
    waveform_uv = 20 * hann * np.sin(2 * np.pi * 0.3 * time_ms)
    trains = [
        Train(ear, 50, 25.0, sound, spread_ms=12.0) for ear in ("left", "right") for sound in sounds
    ]
    # The right ear is deaf to its last train.
    loss_db = ((0.0,) * 4, (0.0, 0.0, 0.0, 90.0) if len(sounds) > 1 else (90.0,) * 4)
    choices = {"waveform": (time_ms, waveform_uv), "background": SILENCE, "loss_db": loss_db}
    with bridge_to(**choices) as bridge:
        uv, onsets, rate_hz = record(bridge, Mix(tuple(trains)), 3)

    assert {onset.train for onset in onsets if not onset.doubt} == set(range(len(trains)))
    samples = np.arange(uv.shape[1] - RATE_HZ // 2)
    expected_uv = sum(
        np.interp((samples - onset.sample) * 1000 / rate_hz, time_ms, waveform_uv, left=0, right=0)
        for onset in onsets
        if onset.train < len(trains) - 1
    )
    assert np.std(uv[:2, samples] - expected_uv) < CHIP_NOISE_UV + 0.05 * np.std(expected_uv)
