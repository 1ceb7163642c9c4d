"""Fills in lost frames where too few are missing to matter in the recorded band."""

import math
from collections import defaultdict

import numpy as np

from firmware_bridge.host.onsets import Onset

# Two frames at 8 kSPS: an eighth of a cycle of wave V.
LONGEST_GAP_MS = 0.25
# Where more than this share of the last moments is missing, the rate itself has fallen.
_CROWDED_SHARE, _CROWDED_MS = 0.2, 10.0
# No stimulus, and so no artefact, lies further from its onset.
_ARTEFACT_MS = 12.0
_HISTORY_S = 1.5
# In √sweeps. Chance stays within this at a loss of 2 %, and what it lets through of an artefact
# shrinks as fast as the noise does.
_LOPSIDED = 0.6


class Bridger:
    """Draws a straight line through each short gap, the same however the blocks are cut.

    A line is exact for an offset or a drift, and its error on anything that does not follow the
    stimulus averages to nothing. That leaves the stimulus artefact, which cancels only if both
    polarities are bridged alike: see `doubt_lopsided`.
    """

    def __init__(self, sample_rate_hz: int) -> None:
        per_ms = sample_rate_hz / 1000
        self.longest_gap = int(LONGEST_GAP_MS * per_ms)
        self._crowd = round(_CROWDED_MS * per_ms)
        self._reach = round(_ARTEFACT_MS * per_ms)
        self._history = round(_HISTORY_S * sample_rate_hz)
        self._next_sample = 0
        self._last_uv: np.ndarray | None = None
        self._recently_read = np.ones(self._crowd, bool)
        self._bridged_samples = np.zeros(0, int)
        self._tallies: dict[int, _Tally] = defaultdict(lambda: _Tally(2 * self._reach))

    def bridge(self, uv: np.ndarray, read: np.ndarray) -> np.ndarray:
        """Mend the next channels × samples in place, and return the places that were mended."""
        first, before_uv, mask = self._next_sample, self._last_uv, self._recently_read
        mask = np.concatenate([mask, read])
        self._next_sample += len(read)
        self._recently_read = mask[-self._crowd :]
        self._last_uv = uv[:, -1].copy() if read[-1] else None
        if read.all():
            return np.zeros(0, int)

        known = np.flatnonzero(read)
        known_uv = uv[:, known]
        if before_uv is not None:
            known, known_uv = np.append(-1, known), np.column_stack([before_uv, known_uv])
        lost = np.flatnonzero(~read)
        after = np.searchsorted(known, lost)
        inside = (after > 0) & (after < len(known))
        lost, after = lost[inside], after[inside]
        missing = np.cumsum(~mask)
        crowd = missing[known[after] + self._crowd] - missing[known[after]]
        span = known[after] - known[after - 1]
        short = (span <= self.longest_gap + 1) & (crowd <= _CROWDED_SHARE * self._crowd)
        lost, after, span = lost[short], after[short], span[short]
        share = (known[after] - lost) / span
        uv[:, lost] = share * known_uv[:, after - 1] + (1 - share) * known_uv[:, after]

        recent = self._bridged_samples[self._bridged_samples > first - self._history]
        self._bridged_samples = np.concatenate([recent, first + lost])
        return lost

    def doubt_lopsided(self, onsets: list[Onset]) -> list[Onset]:
        """Doubt each sweep that is bridged at a moment at which one polarity too often has been."""
        return [onset if self._admits(onset) else onset._replace(doubt="gap") for onset in onsets]

    def _admits(self, onset: Onset) -> bool:
        if onset.doubt:
            return True
        start = round(onset.sample) - self._reach
        first, stop = np.searchsorted(self._bridged_samples, [start, start + 2 * self._reach])
        tally = self._tallies[onset.train]
        return tally.admit(self._bridged_samples[first:stop] - start, onset.polarity)


class _Tally:
    """For each moment around a train's stimulus, how much more often one polarity was bridged."""

    def __init__(self, moments: int) -> None:
        self._excess = np.zeros(moments)
        self._sweeps = 0
        self._polarities: set[int] = set()

    def admit(self, moments: np.ndarray, polarity: int) -> bool:
        self._sweeps += 1
        self._polarities.add(polarity)
        if not len(moments) or len(self._polarities) == 1:
            return True
        excess = self._excess[moments] + polarity
        if np.abs(excess).max() > 1 + _LOPSIDED * math.sqrt(self._sweeps):
            return False
        self._excess[moments] = excess
        return True
