"""Sweeps without a response. Each kind takes (rng, count, time_ms) and gives µV."""

from functools import cache

import numpy as np
from scipy import signal

from benchmarks.recordings import DATA

RATE_HZ = 52.2
MOUSE_TIME_MS = np.arange(366) / 24.4140625


def gaussian(rng, count, time_ms):
    return 2 * rng.standard_normal((count, len(time_ms)), np.float32)


def coloured(rng, count, time_ms):
    """Falling with frequency, with a resonance near 300 Hz."""
    lag_ms = np.abs(time_ms[:, None] - time_ms)
    covariance = np.exp(-lag_ms / 6) + 0.5 * np.exp(-lag_ms / 3) * np.cos(0.6 * np.pi * lag_ms)
    return gaussian(rng, count, time_ms) @ np.linalg.cholesky(covariance).T.astype(np.float32)


def bursts(rng, count, time_ms):
    """Runs of 20 sweeps with Student-t muscle noise, some hundreds of times the usual power."""
    sweeps_uv = coloured(rng, count, time_ms)
    heights = (rng.random(count // 20 + 1) < 0.15) * rng.standard_t(2, count // 20 + 1)
    heights = np.repeat(5 * heights, 20)[:count]
    hit = np.flatnonzero(heights)
    sweeps_uv[hit] += heights[hit, None] * rng.standard_t(3, (len(hit), len(time_ms)))
    return sweeps_uv


def drifting(rng, count, time_ms):
    """The noise level wanders by a factor of about three, and the baseline by tens of µV."""
    memory = 0.998
    walks = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal((2, count)))
    return coloured(rng, count, time_ms) * np.exp(walks[0])[:, None] + 20 * walks[1][:, None]


def hum(rng, count, time_ms):
    """1 to 30 µV of 50 or 60 Hz, a little off its frequency, with odd harmonics."""
    harmonics = np.array([1, 3, 5, 7, 9])
    hz = harmonics * (rng.choice([50, 60]) + rng.uniform(-0.05, 0.05))
    sizes_uv = 30 ** rng.random() / harmonics * np.exp(2j * np.pi * rng.random(len(hz)))
    at_onsets = sizes_uv * np.exp(2j * np.pi * np.outer(np.arange(count) / RATE_HZ, hz))
    in_sweep = np.exp(2j * np.pi * np.outer(hz, time_ms / 1000))
    return coloured(rng, count, time_ms) + (at_onsets @ in_sweep).real


def real(rng, count, time_ms, level_db=0):
    """The mouse's records, shuffled, with random signs, and reused as often as needed."""
    records_uv = _mouse_at(level_db, tuple(time_ms))
    rounds = [rng.permutation(len(records_uv)) for _ in range(count // len(records_uv) + 1)]
    signs = rng.choice(np.float32([-1, 1]), (count, 1))
    return records_uv[np.concatenate(rounds)[:count]] * signs


@cache
def mouse_uv(level_db):
    with np.load(DATA / "mouse-sweeps" / f"{level_db:02}dB.npz") as file:
        return file["sweeps_uv"]


@cache
def _mouse_at(level_db, time_ms):
    rows = [np.interp(time_ms, MOUSE_TIME_MS, uv) for uv in mouse_uv(level_db)]
    return np.array(rows, np.float32)


MADE_UP = (gaussian, coloured, bursts, drifting, hum)
