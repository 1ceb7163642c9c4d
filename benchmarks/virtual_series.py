"""Level series of virtual patients, as varied as clinics record them, with their true wave V."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from edge_app.analysis.trace import Trace
from firmware_bridge.sim.person.patient import Patient
from firmware_bridge.simulation import Simulation
from stimuli.levels import SIDES
from tests.firmware_bridge.sim import listening

RATE_HZ = 27.0
_SOUNDS = (
    *[listening.CLICK] * 8,
    *[listening.CHIRP] * 3,
    *map(listening.pip, listening.FREQUENCIES_HZ),
)
_BANDS_HZ = ((30, 1500), (30, 3000), (100, 1500), (100, 3000))
# Adult EEG against 100 Hz (Chesnaye), rising on by 4.5 dB an octave under 50 Hz.
_EEG_HZ = (12.5, 50, 100, 200, 300, 500, 1000, 8000)
_EEG_DB = (11.4, 2.4, 0, -3.8, -6.3, -11.5, -14.6, -20)
# What is left of it between 100 and 1500 Hz. The slow noise of a wider band comes on top.
NOISE_NV = (8, 25)


class Ear(NamedTuple):
    """Noise-free, at `listening.TIME_MS` and by level."""

    seed: int
    age_weeks: float
    stimulus: str
    threshold_db: int
    responses_uv: dict[int, np.ndarray]
    without_iv_uv: dict[int, np.ndarray]


class Series(NamedTuple):
    traces: list[Trace]
    true_ms: list[float]
    above_threshold_db: list[int]


@cache
def ear(seed):
    """Half are under 60 weeks and a quarter are adults. Three in ten have a loss."""
    rng = np.random.default_rng([20, seed])
    weeks = float(rng.uniform(*((33, 44), (44, 60), (60, 260), (1000, 2900))[seed % 4]))
    kind = "newborn" if weeks < 260 else rng.choice(["adult", "adult", "delayed"])
    loss_db = (float(rng.choice([20, 30, 40, 50])) * (rng.random() < 0.3),) * 4
    simulation = Simulation(str(kind), seed, age_weeks=weeks, loss_db=(loss_db, loss_db))
    patient, twin = Patient(simulation), Patient(simulation)
    twin._brainstems[listening.LEFT]._size_iv = 0
    sound, levels_db = _SOUNDS[rng.integers(len(_SOUNDS))], [int(rng.choice([70, 80, 90]))]
    while (level_db := levels_db[-1] - int(rng.choice([5, 10, 10, 20, 20]))) >= 10:
        levels_db.append(level_db)
    responses_uv = (
        {db: listening.response_uv(who, sound, db, RATE_HZ)[listening.LEFT] for db in levels_db}
        for who in (patient, twin)
    )
    return Ear(seed, weeks, sound.name, listening.threshold_db(patient, sound), *responses_uv)


def recorded(ear, noise_nv=NOISE_NV):
    """Through one of four filters. Half have A/B buffers, and half state their age."""
    rng = np.random.default_rng([21, ear.seed])
    band_hz = _BANDS_HZ[rng.integers(len(_BANDS_HZ))]
    buffers, age_known = rng.random(2) < 0.5
    last_ms = 24 if ear.stimulus.startswith("tone") else rng.choice([15, 20])
    time_ms, usual_nv = np.arange(0, last_ms, 1 / 16), rng.uniform(*noise_nv)
    series, sos = Series([], [], []), _filter(band_hz, 100_000)
    for level_db, response_uv in ear.responses_uv.items():
        clean_uv = signal.sosfilt(sos, response_uv)
        noise_uv = eeg_uv(rng, 2, len(time_ms), band_hz) * usual_nv / 1000 * np.sqrt(2)
        halves_uv = np.interp(time_ms, listening.TIME_MS, clean_uv) + noise_uv * rng.lognormal(
            0, 0.2
        )
        series.traces.append(
            Trace(
                f"{level_db} dB",
                time_ms,
                halves_uv.mean(axis=0),
                halves_uv=halves_uv if buffers else None,
                level_db=level_db,
                level_scale="nHL",
                stimulus=ear.stimulus,
                age_weeks=ear.age_weeks if age_known else None,
            )
        )
        series.true_ms.append(_true_ms(clean_uv, signal.sosfilt(sos, ear.without_iv_uv[level_db])))
        series.above_threshold_db.append(level_db - ear.threshold_db)
    return series


def diagnostic_traces(kind, seed, age_weeks=None):
    """As `diagnostic` gives them, without the minutes that the emulated board would take."""
    patient, rng = Patient(Simulation(kind, seed, age_weeks=age_weeks)), np.random.default_rng(seed)
    time_ms, band_hz = np.arange(0, 15.1, 1 / 16), (100, 3000)
    noise_uv = (1 if kind == "newborn" else 1.9) * rng.lognormal(0, 0.25) / np.sqrt(2000)
    labels = {"stimulus": "click", "level_db": 80, "level_scale": "nHL", "rate_hz": 21.1}
    traces = []
    for at, stimulated in enumerate(SIDES):
        both_uv = listening.response_uv(patient, rate_hz=21.1, ear=at)
        for side, uv in zip(SIDES, signal.sosfilt(_filter(band_hz, 100_000), both_uv), strict=True):
            rows_uv = eeg_uv(rng, 21, len(time_ms), band_hz) * noise_uv
            uv = np.interp(time_ms, listening.TIME_MS, uv) + rows_uv[0]
            known = {"ear": stimulated, "side": side, "age_weeks": age_weeks, **labels}
            traces.append(Trace(f"{stimulated} {side}", time_ms, uv, noise_uv=rows_uv[1:], **known))
    return traces


def _true_ms(uv, without_iv_uv):
    """Wave IV may be the taller, so a twin without it says which peak, or shoulder, is V."""
    # The trough after a large wave I may be the deepest.
    own_ms = listening.wave_v(without_iv_uv * (listening.TIME_MS > 4))[0]
    tops_ms = listening.TIME_MS[signal.find_peaks(uv)[0]]
    near_ms = tops_ms[np.abs(tops_ms - own_ms) <= 0.3]
    return min(near_ms, key=lambda ms: abs(ms - own_ms), default=own_ms)


def with_twitch(series, seed):
    """With the reflex of the muscle behind the ear: up to 4 µV, from 11 to 17 ms."""
    rng = np.random.default_rng([22, seed])
    size_uv, at_ms = rng.choice([-1, 1]) * np.exp(rng.uniform(-1, 1.4)), rng.uniform(11, 14)
    traces = []
    for trace in series.traces:
        humps = np.exp(-0.5 * (trace.time_ms - np.array([[at_ms], [at_ms + 2.5]])) ** 2)
        uv = size_uv * max(trace.level_db - 20, 0) / 70 * (humps[0] - 0.8 * humps[1])
        halves_uv = None if trace.halves_uv is None else trace.halves_uv + uv
        traces.append(replace(trace, uv=trace.uv + uv, halves_uv=halves_uv))
    return series._replace(traces=traces)


def eeg_uv(rng, rows, samples, band_hz):
    """At 16 kHz, scaled to 1 µV between 100 and 1500 Hz before the filter."""
    hz = np.fft.rfftfreq(4096, 1 / 16_000)
    gain = 10 ** (np.interp(np.log(hz.clip(1)), np.log(_EEG_HZ), _EEG_DB) / 20)
    gain /= np.sqrt(np.mean(gain**2 * ((hz >= 100) & (hz <= 1500))))
    gain = gain * np.abs(signal.sosfreqz(_filter(band_hz, 16_000), hz, fs=16_000)[1])
    return np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, 4096))) * gain)[:, :samples]


@cache
def _filter(band_hz, rate_hz):
    high_pass = signal.butter(1, band_hz[0], "high", fs=rate_hz, output="sos")
    return np.vstack([high_pass, signal.butter(2, band_hz[1], fs=rate_hz, output="sos")])
