"""Continuous signals as a ward gives them, cut at a train's times. None of it is the simulator's.

The noise is drawn once, and each run takes another stretch of it at new random times.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from benchmarks import noise
from edge_app.analysis.options import Options
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig

RATE_HZ = 4000
FULL_S = 180
_POOL = 2**22
# Adults asleep or still, against 100 Hz (Chesnaye's noise models). Under 50 Hz it goes on rising.
_EEG_HZ = (10, 50, 100, 200, 300, 500, 1000, 2000)
_EEG_DB = (12.8, 2.4, 0, -3.8, -6.3, -11.5, -14.6, -17)


@cache
def screening(population="newborn"):
    """The step that the unit screens with."""
    request = Request(load_protocol("screen"), options=Options(population=population))
    return plan(request, BridgeConfig())[0]


def onsets(rng, train, seconds=FULL_S):
    count = int(1000 * seconds / train.interval_ms)
    intervals_ms = train.interval_ms + rng.uniform(-train.spread_ms, train.spread_ms, count)
    return np.round((100 + np.cumsum(intervals_ms)) * RATE_HZ / 1000).astype(int)


def length(seconds=FULL_S):
    return round((1.02 * seconds + 2) * RATE_HZ)


def filtered(uv, band):
    return signal.sosfilt(band.sections(RATE_HZ), uv).astype(np.float32)


def cut(uv, at, time_ms):
    return sliding_window_view(uv, len(time_ms))[at + round(time_ms[0] * RATE_HZ / 1000)]


def evoked(at, time_ms, shape_uv, samples, signs=1.0):
    """The shape after each onset, overlaps added."""
    uv = np.zeros(samples)
    for offset, value_uv in zip(
        np.round(time_ms * RATE_HZ / 1000).astype(int), shape_uv, strict=True
    ):
        uv[at + offset] += value_uv * signs
    return uv


def _shaped(seed, hz, db):
    frequencies_hz = np.fft.rfftfreq(_POOL, 1 / RATE_HZ).clip(1)
    gains = 10 ** (np.interp(np.log(frequencies_hz), np.log(hz), db) / 20)
    in_band = (frequencies_hz >= 100) & (frequencies_hz <= 1500)
    gains /= np.sqrt(np.mean(gains**2 * in_band))
    white = np.random.default_rng(seed).standard_normal(_POOL)
    return np.fft.irfft(np.fft.rfft(white) * gains)


@cache
def _pool(kind):
    if kind == "white":
        return np.random.default_rng(1).standard_normal(_POOL)
    if kind == "eeg":
        return _shaped(2, _EEG_HZ, _EEG_DB)
    if kind == "muscle":
        tails = np.random.default_rng(3).standard_t(3, _POOL)
        return signal.lfilter([0.3, 0, -0.3], [1, -1.5, 0.6], tails)
    # The mouse's records end to end, with random signs, and faded so that the joins do not click.
    time_ms = np.arange(60) * 1000 / RATE_HZ
    records_uv = noise.real(np.random.default_rng(4), _POOL // 30, time_ms) * np.hanning(60)
    return (records_uv[:, :30] + np.roll(records_uv[:, 30:], 1, axis=0)).ravel() / 2


def _some(rng, kind, samples):
    first = rng.integers(len(_pool(kind)) - samples)
    return _pool(kind)[first : first + samples] * rng.choice([-1, 1])


def _slowly(values, samples):
    return np.repeat(values, -(-samples // len(values)))[:samples]


def gaussian(rng, samples):
    return 2 * _some(rng, "white", samples)


def coloured(rng, samples):
    """1.1 to 3.3 µV from 100 to 1500 Hz, as people have."""
    return 1.1 * 3 ** rng.random() * _some(rng, "eeg", samples)


def bursts(rng, samples):
    """Muscle in a seventh of the time, some of it hundreds of times the usual power."""
    count = 3 * samples // RATE_HZ
    heights = 5 * (rng.random(count) < 0.15) * rng.standard_t(2, count)
    return coloured(rng, samples) + _slowly(heights, samples) * _some(rng, "muscle", samples)


def drifting(rng, samples):
    """The noise level wanders by a factor of about three, and the baseline by tens of µV."""
    walks = signal.lfilter([0.045], [1, -0.999], rng.standard_normal((2, samples // 40)))
    baseline_uv = np.interp(np.arange(samples), 40 * np.arange(walks.shape[1]), 20 * walks[1])
    return coloured(rng, samples) * _slowly(np.exp(walks[0]), samples) + baseline_uv


def sines(rng, samples, hz, sizes_uv):
    """By whole seconds, which is far quicker than a sine for each sample."""
    seconds, turns = np.arange(-(-samples // RATE_HZ)), 2j * np.pi * np.asarray(hz)
    starts = sizes_uv * np.exp(np.outer(seconds, turns) + 2j * np.pi * rng.random(len(hz)))
    return (starts @ np.exp(np.outer(turns, np.arange(RATE_HZ) / RATE_HZ))).real.ravel()[:samples]


def hum(rng, samples):
    """1 to 30 µV of 50 or 60 Hz, a little off its frequency, with odd harmonics."""
    harmonics = np.array([1, 3, 5, 7, 9])
    hz = harmonics * (rng.choice([50, 60]) + rng.uniform(-0.05, 0.05))
    return coloured(rng, samples) + sines(rng, samples, hz, 30 ** rng.random() / harmonics)


def real(rng, samples):
    return _some(rng, "mouse", samples)


def heartbeat(rng, samples):
    """Spikes of 5 to 50 µV, all one way up, which makes the noise lopsided."""
    beats = np.cumsum(rng.normal(0.45, 0.02, round(2 * samples / RATE_HZ)) * RATE_HZ).astype(int)
    time_ms = np.arange(-20, 30, 1000 / RATE_HZ)
    shape = np.exp(-((time_ms / 6) ** 2)) - 0.3 * np.exp(-(((time_ms - 13) / 6) ** 2))
    size_uv = rng.choice([-5, 5]) * 10 ** rng.random()
    return coloured(rng, samples) + evoked(beats, time_ms, size_uv * shape, samples)


def human(rng, samples):
    """A still person, who stirs for a moment every ten seconds or so, and the converter's noise."""
    count = 3 * samples // RATE_HZ
    heights = (rng.random(count) < 0.04) * rng.uniform(3, 15, count)
    stirring_uv = _slowly(heights, samples) * _some(rng, "muscle", samples)
    return coloured(rng, samples) + stirring_uv + 0.56 * _some(rng, "white", samples)
