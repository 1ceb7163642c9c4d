"""What the times of the stimuli mean for the test for a response: above all, mains hum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge_app.dsp import mains
from edge_app.dsp.evidence import Search

_GROUP = 256
_HARMONICS = np.arange(1, 8)
_WANDER_HZ = np.linspace(-0.05, 0.05, 7)


@dataclass(frozen=True)
class Timing:
    """`shortest_ms` is the least time from any stimulus in the recording to the next."""

    interval_ms: float
    jitter_ms: float
    shortest_ms: float
    locked_hz: tuple[int, ...]

    @classmethod
    def steady(cls, rate_hz: float) -> Self:
        interval_ms = 1000 / rate_hz
        return cls(interval_ms, 0.0, interval_ms, mains.locked_mains_hz(interval_ms))

    @classmethod
    def of(cls, onsets_ms: np.ndarray, *, shortest_ms: float, step_ms: float) -> Self:
        """From two or more onsets, each known to within `step_ms`."""
        intervals_ms = np.diff(onsets_ms)
        unbroken_ms = intervals_ms[intervals_ms <= 1.8 * np.median(intervals_ms)]
        interval_ms = max(float(unbroken_ms.mean()), step_ms)
        jitter_ms = float(unbroken_ms.std()) if unbroken_ms.std() > step_ms else 0.0
        locked_hz = set(mains.locked_mains_hz(interval_ms, jitter_ms))
        if jitter_ms or len(unbroken_ms) < 0.99 * len(intervals_ms):
            locked_hz |= {hz for hz in mains.MAINS_HZ if _keeps_phase(onsets_ms, hz)}
        return cls(interval_ms, jitter_ms, shortest_ms, tuple(sorted(locked_hz)))

    def guard(self, search: Search, notes: list[str], *, combed: bool = False) -> Search | None:
        """The search made safe from hum, or None and a note where it cannot be."""
        if self.locked_hz and not combed:
            notes.append(
                f"The stimuli lock to {' and '.join(map(str, self.locked_hz))} Hz mains, so hum "
                "would pass for a response. It was not tested."
            )
            return None
        earliest = mains.sweeps_for_hum_to_cancel(self.interval_ms, self.jitter_ms)
        return replace(search, hum_cancels=True, earliest_sweeps=earliest)


def alternates(polarities: np.ndarray) -> bool:
    """Whether neighbours can be paired. In long runs of one polarity they cannot."""
    return bool(np.count_nonzero(np.diff(polarities)) >= len(polarities) / 4)


def _keeps_phase(onsets_ms: np.ndarray, mains_hz: int) -> bool:
    """Irregular intervals can still be locked: a random choice of 20, 40 and 60 ms is.

    Where the hum's phases at the onsets are random, this power is 1 on average.
    """
    radians_per_ms = 2 * np.pi * np.outer(_HARMONICS, mains_hz + _WANDER_HZ).ravel() / 1000
    groups = np.array_split(onsets_ms, len(onsets_ms) // _GROUP + 1)
    powers = sum(
        np.abs(np.exp(1j * np.outer(group, radians_per_ms)).sum(axis=0)) ** 2 / len(group)
        for group in groups
    )
    return bool(np.max(powers) / len(groups) > 1.3 + 9 / len(groups) ** 0.75)
