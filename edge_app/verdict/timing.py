"""What the times of the stimuli mean for the test for a response: artefacts and mains hum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge_app.dsp import mains
from edge_app.verdict.search import Search

# Kept between a stimulus and the window in which a response is looked for.
_MARGIN_BEFORE_MS, _MARGIN_AFTER_MS = 0.4, 0.8
_SHORTEST_WINDOW_MS = 4.0
# With less, the mains keeps its phase over too many sweeps.
_UNLOCKING_SPREAD_MS = 3.5
_BEFORE_MS = 6.0
_GROUP = 256
_WANDER_HZ = np.linspace(-mains.WANDER_HZ, mains.WANDER_HZ, 7)


@dataclass(frozen=True)
class Timing:
    """`shortest_ms` is the least time from any stimulus in the recording to the next.

    `artefact_ms` is when a stimulus starts and stops reaching the electrodes.
    """

    interval_ms: float
    jitter_ms: float
    shortest_ms: float
    locked_hz: tuple[int, ...]
    artefact_ms: tuple[float, float] = (0.0, -np.inf)
    spread_ms: float = 0.0

    @classmethod
    def paced(cls, interval_ms: float, jitter_ms: float = 0.0, shortest_ms: float = np.inf) -> Self:
        return cls(
            interval_ms, jitter_ms, shortest_ms, mains.locked_mains_hz(interval_ms, jitter_ms)
        )

    @classmethod
    def at_random(cls, interval_ms: float, spread_ms: float) -> Self:
        """Intervals drawn evenly within ± `spread_ms`, for stimuli that alternate."""
        locked_hz = () if spread_ms >= _UNLOCKING_SPREAD_MS else mains.locked_mains_hz(interval_ms)
        return cls(interval_ms, 0.0, interval_ms - spread_ms, locked_hz, spread_ms=spread_ms)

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

    @property
    def comb(self) -> list[tuple[float, float]]:
        """What takes locked hum out of a continuous signal; empty if none is needed, or fits."""
        return mains.hum_comb(self.locked_hz, self.shortest_ms)

    def guard(self, search: Search, *, continuous: bool) -> tuple[Search | None, list[str]]:
        """The search kept clear of stimuli and safe from hum; or None, and a note that says why."""
        if self.locked_hz and not (continuous and self.comb):
            return None, [
                f"The stimuli lock to {' and '.join(map(str, self.locked_hz))} Hz mains, so hum "
                "would pass for a response. It was not tested."
            ]
        start_ms, end_ms = self.artefact_ms
        first_ms = max(search.window_ms[0], end_ms + _MARGIN_AFTER_MS)
        next_ms = self.shortest_ms + start_ms - _MARGIN_BEFORE_MS
        if np.isfinite(end_ms):
            search = replace(search, stimulus_ms=self.artefact_ms)
        if self.spread_ms >= _UNLOCKING_SPREAD_MS:
            # The next stimulus falls anywhere, and so is only noise.
            return replace(
                search,
                window_ms=(first_ms, search.window_ms[1]),
                clear_ms=(-_BEFORE_MS, np.inf),
                hum_hz=(),
                interval_ms=self.interval_ms,
                spread_ms=self.spread_ms,
            ), []
        last_ms = min(search.window_ms[1], next_ms)
        if (first_ms, last_ms) != search.window_ms and last_ms - first_ms < _SHORTEST_WINDOW_MS:
            return None, ["The next stimulus covers the response, so it was not tested."]
        return replace(
            search,
            window_ms=(first_ms, last_ms),
            clear_ms=(max(search.clear_ms[0], end_ms + _MARGIN_AFTER_MS), next_ms),
            hum_hz=mains.locked_overtones_hz(self.interval_ms, self.jitter_ms),
        ), []


def alternates(polarities: np.ndarray) -> bool:
    """Whether neighbours can be paired. In long runs of one polarity they cannot."""
    return bool(np.count_nonzero(np.diff(polarities)) >= len(polarities) / 4)


def _keeps_phase(onsets_ms: np.ndarray, mains_hz: int) -> bool:
    """Irregular intervals can still be locked: a random choice of 20, 40 and 60 ms is.

    Where the hum's phases at the onsets are random, this power is 1 on average.
    """
    radians_per_ms = 2 * np.pi * np.outer(mains.HARMONICS, mains_hz + _WANDER_HZ).ravel() / 1000
    groups = np.array_split(onsets_ms, len(onsets_ms) // _GROUP + 1)
    powers = sum(
        np.abs(np.exp(1j * np.outer(group, radians_per_ms)).sum(axis=0)) ** 2 / len(group)
        for group in groups
    )
    return bool(np.max(powers) / len(groups) > 1.3 + 9 / len(groups) ** 0.75)
