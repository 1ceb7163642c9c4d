"""Whether a stimulus rate lets mains hum add up in the average like a response."""

import numpy as np

MAINS_HZ = (50, 60)
_HARMONICS = np.arange(1, 8)
_WANDER_HZ = 0.05
_SLOWEST_SAFE_BEAT_HZ = 0.5
_WORST_SAFE_BUILD_UP = 1.3


def locked_mains_hz(interval_ms: float, jitter_ms: float = 0.0) -> tuple[int, ...]:
    """The mains frequencies of which a harmonic keeps its phase from sweep to sweep."""
    return tuple(hz for hz in MAINS_HZ if _locks(hz, interval_ms, jitter_ms))


def sweeps_for_hum_to_cancel(interval_ms: float) -> int:
    """At an unlocked rate, hum of any size is no more evidence than noise after this many."""
    beat_hz = max(min(_slowest_beat_hz(hz, interval_ms) for hz in MAINS_HZ), _SLOWEST_SAFE_BEAT_HZ)
    return round((1000 / interval_ms / (np.pi * beat_hz)) ** 2)


def _locks(mains_hz: int, interval_ms: float, jitter_ms: float) -> bool:
    if not jitter_ms:
        # The margin shrinks with slow rates, at which no beat can be faster than half the rate.
        margin_hz = min(_SLOWEST_SAFE_BEAT_HZ, 25 / interval_ms)
        return _slowest_beat_hz(mains_hz, interval_ms) < margin_hz
    # Jitter makes the phase a random walk; this is how much that inflates the variance of the mean.
    radians_per_ms = 2 * np.pi * mains_hz * _HARMONICS / 1000
    memory = np.exp(-0.5 * (radians_per_ms * jitter_ms) ** 2)
    spread = 1 + memory**2 - 2 * memory * np.cos(radians_per_ms * interval_ms)
    inflated = (1 - memory**2 > _WORST_SAFE_BUILD_UP * spread).any()
    return bool(inflated or (memory[0] > 0.5 and _locks(mains_hz, interval_ms, 0.0)))


def _slowest_beat_hz(mains_hz: int, interval_ms: float) -> float:
    cycles = mains_hz * _HARMONICS * interval_ms / 1000
    beats_hz = np.abs(cycles - cycles.round()) * 1000 / interval_ms
    return float((beats_hz - _WANDER_HZ * _HARMONICS).min())
