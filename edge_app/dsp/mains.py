"""Whether a stimulus rate lets mains hum add up in the average like a response."""

from collections.abc import Sequence

import numpy as np

MAINS_HZ = (50, 60)
HARMONICS = np.arange(1, 8)
WANDER_HZ = 0.05
# A rate counts as locked if hum needs more sweeps than this to average out.
_MOST_SWEEPS_TO_CANCEL = 400
_WORST_SAFE_BUILD_UP = 1.3
_MOST_COMB_PERIODS = 4
# Above this, hum is outside the band that the detector tests.
_HIGHEST_OVERTONE_HZ = 1300
_LEAST_OVERTONE_SLIP = 0.035
# The comb must not reach back into the response to the stimulus before.
_RESPONSE_LASTS_MS = 15.0


def locked_mains_hz(interval_ms: float, jitter_ms: float = 0.0) -> tuple[int, ...]:
    """The mains frequencies of which a harmonic keeps its phase from sweep to sweep."""
    return tuple(
        hz
        for hz in MAINS_HZ
        if _sweeps_to_cancel(hz, interval_ms, jitter_ms) > _MOST_SWEEPS_TO_CANCEL
    )


def locked_overtones_hz(interval_ms: float, jitter_ms: float = 0.0) -> tuple[int, ...]:
    """The higher harmonics that keep their phase although their mains as a whole does not.

    Nearly every rate has one or two. They are too many to avoid, and few enough to ignore.
    """
    free_hz = set(MAINS_HZ) - set(locked_mains_hz(interval_ms, jitter_ms))
    overtones_hz = np.array(
        sorted({f for hz in free_hz for f in range(8 * hz, _HIGHEST_OVERTONE_HZ + 1, hz)}), int
    )
    cycles = overtones_hz * interval_ms / 1000
    memory, builds_up = _under_jitter(overtones_hz, interval_ms, jitter_ms)
    steady = (memory > 0.5) & (np.abs(cycles - cycles.round()) < _LEAST_OVERTONE_SLIP)
    return tuple(overtones_hz[steady | builds_up].tolist())


def hum_comb(locked_hz: Sequence[float], shortest_interval_ms: float) -> list[tuple[float, float]]:
    """Delays in ms and their factors, which take off the mean of the last few mains periods.

    That removes every harmonic. The more periods there is room for, the less noise it adds.
    It is empty if there is no room between the stimuli for even one.
    """
    comb = [(0.0, 1.0)]
    for hz in locked_hz:
        room = (shortest_interval_ms - _RESPONSE_LASTS_MS) / sum(1000 / each for each in locked_hz)
        periods = int(min(room, _MOST_COMB_PERIODS // len(locked_hz)))
        comb += [
            (delay_ms + k * 1000 / hz, -factor / periods)
            for delay_ms, factor in comb
            for k in range(1, periods + 1)
        ]
    return comb[1:]


def _sweeps_to_cancel(mains_hz: int, interval_ms: float, jitter_ms: float) -> float:
    cycles = mains_hz * HARMONICS * interval_ms / 1000
    memory, builds_up = _under_jitter(mains_hz * HARMONICS, interval_ms, jitter_ms)
    if builds_up.any():
        return np.inf
    slips = np.abs(cycles - cycles.round()) - WANDER_HZ * HARMONICS * interval_ms / 1000
    slowest = slips[memory > 0.5].min(initial=0.5)
    return float((np.pi * slowest) ** -2) if slowest > 0 else np.inf


def _under_jitter(
    hz: np.ndarray, interval_ms: float, jitter_ms: float
) -> tuple[np.ndarray, np.ndarray]:
    """Jitter makes the phase a random walk: how much of it lasts a sweep, and whether too much."""
    memory = np.exp(-0.5 * (2 * np.pi * hz * jitter_ms / 1000) ** 2)
    spread = 1 + memory**2 - 2 * memory * np.cos(2 * np.pi * hz * interval_ms / 1000)
    return memory, 1 - memory**2 > _WORST_SAFE_BUILD_UP * spread + 1e-9
