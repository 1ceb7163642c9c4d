"""The sequential test for a response: streaming, in fixed memory, with one error budget."""

import math
from dataclasses import replace

import numpy as np

from edge_app.verdict.bank import bank_for
from edge_app.verdict.evidence import Evidence
from edge_app.verdict.limits import LOG_HINT
from edge_app.verdict.search import Search
from edge_app.verdict.whitening import whitener

# However often and however long one looks, noise reaches odds of x at most once in x times.
# The budget is 1 in 2500, and the rest is for errors in the models of noise and pick-up.
# Odds of 4000 measure about twice the budget: bench_false_passes.
_PASS_ODDS = 12_000.0
# At a steady rate the rivals take so much of the odds that this keeps the same budget, by
# measurement: bench_false_passes.
_PASS_ODDS_IF_STEADY = 800.0
# Looks cost only time, and come often only while the odds are near the bound.
_LEAST_GROWTH, _GROWTH, _MOST_GROWTH = 0.03, 0.004, 0.5
_MOST_PENDING = 600
_FEWEST_GROUPS = 12
# Sweeps at random times overlap, and a tone keeps its phase over a few of them. Sums of this many
# are nearly independent all the same, by the least spread of the intervals in ms.
_SWEEPS_A_GROUP = {7.0: 8, 0.1: 12, 0.0: 1}
# Sweeps well under the usual noise power count about equally. Weighting among those would also
# weight against the response.
_KNEE = 0.6


class Detector:
    """Takes accepted sweeps in order. Once `detected`, it stays so.

    With `alternating`, an observation is the mean of a sweep of each polarity, so that no
    weighting can leave part of the stimulus artefact in. `evidence` is that of the last look.
    """

    def __init__(self, time_ms: np.ndarray, search: Search, *, alternating: bool = False) -> None:
        self._bank, self._search = bank_for(time_ms, search), search
        self._alternating = alternating
        self._bound = math.log(_PASS_ODDS if search.spread_ms else _PASS_ODDS_IF_STEADY)
        sweeps = next(n for ms, n in _SWEEPS_A_GROUP.items() if search.spread_ms >= ms)
        self._group = max(sweeps // (1 + alternating), 1)
        size = self._bank.size
        self._unpaired: tuple[float, np.ndarray] | None = None
        self._pending = np.zeros((_MOST_PENDING, size))
        self._pending_count, self._due = 0, _FEWEST_GROUPS * self._group
        self._count = self._groups = 0
        self._last_row = np.zeros(size)
        # Of the groups' weights w and weighted sums x: Σw, Σw², Σx, Σwx and Σxx'.
        self._w = self._w2 = 0.0
        self._x, self._wx, self._xx = np.zeros(size), np.zeros(size), np.zeros((size, size))
        self.evidence: Evidence | None = None
        self.detected_at: int | None = None

    @property
    def detected(self) -> bool:
        return self.detected_at is not None

    @property
    def tested_sweeps(self) -> int:
        return self._count * (1 + self._alternating)

    @property
    def saw_all(self) -> bool:
        """Whether a look has taken in every sweep."""
        return self.evidence is not None and not self._pending_count

    @property
    def promising(self) -> bool:
        """Whether a little longer may well bring a response that nothing else explains."""
        evidence = self.evidence
        return bool(evidence and evidence.log_odds > LOG_HINT and evidence.rival != "pickup")

    @property
    def progress(self) -> float:
        """The evidence so far, from 0 for none to 1 for enough."""
        share = self.evidence.log_odds / self._bound if self.evidence else 0.0
        return 1.0 if self.detected else min(max(share, 0.0), 0.99)

    def add(self, uv: np.ndarray, polarities: np.ndarray, numbers: np.ndarray) -> None:
        """`numbers` counts each sweep from 1 among all presented; `detected_at` is one of them."""
        if self.detected:
            return
        rows = self._bank.binned(uv)
        # A copy of the sweep before would agree with it perfectly, and is no new evidence.
        with_last = np.vstack([self._last_row, rows])
        self._last_row = with_last[-1].copy()
        sizes = np.abs(rows).max(axis=1)
        usable = (np.abs(np.diff(with_last, axis=0)).max(axis=1) > 1e-9 * sizes) & (sizes > 0)
        if not usable.all():
            rows, polarities, numbers = rows[usable], polarities[usable], numbers[usable]
        if self._alternating and len(rows):
            rows, numbers = self._pair(rows, polarities, numbers)
        while len(rows) and not self.detected:
            taken = min(len(rows), self._due - self._pending_count)
            self._pending[self._pending_count : self._pending_count + taken] = rows[:taken]
            self._pending_count += taken
            if self._pending_count == self._due:
                self._look(int(numbers[taken - 1]))
            rows, numbers = rows[taken:], numbers[taken:]

    def expect(self, log_shares: np.ndarray, odds: float) -> None:
        """Which waves to expect, and the odds that will do. Neither may come from these sweeps."""
        self._bank = replace(self._bank, log_shares=log_shares)
        self._bound = math.log(odds)

    def finish(self, number: int) -> None:
        """Look at what is left."""
        if self.evidence and self._pending_count and not self.detected:
            self._look(number)

    def _pair(
        self, rows: np.ndarray, polarities: np.ndarray, numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A sweep pairs with the one before it if that is free and of the other polarity."""
        if self._unpaired:
            polarity, row = self._unpaired
            rows = np.vstack([row, rows])
            polarities, numbers = np.append(polarity, polarities), np.append(0, numbers)
        positions = np.arange(len(rows))
        repeats = np.append(False, polarities[1:] == polarities[:-1])
        is_second = (positions - np.maximum.accumulate(positions * repeats)) % 2 == 1
        self._unpaired = None if is_second[-1] else (polarities[-1], rows[-1].copy())
        seconds = np.flatnonzero(is_second)
        return (rows[seconds - 1] + rows[seconds]) / 2, numbers[seconds]

    def _look(self, number: int) -> None:
        self._take(self._pending[: self._pending_count])
        mean_uv = self._x / self._w
        cross = np.outer(self._wx, mean_uv)
        scatter = self._xx - cross - cross.T + self._w2 * np.outer(mean_uv, mean_uv)
        # Rounding could leave sweeps that are all alike with a variance below zero.
        scatter += 1e-13 * self._xx.trace() * np.eye(len(mean_uv))
        groups = max(self._w**2 / self._w2, 2)
        covariance = scatter / self._w**2 * groups / (groups - 1)
        self.evidence = Evidence(self._bank, self._search, mean_uv, covariance, round(groups) - 1)
        if self.evidence.log_odds >= self._bound:
            self.detected_at = number
        short_by = max(self._bound - self.evidence.log_odds, 0)
        growth = min(_LEAST_GROWTH + _GROWTH * short_by**2, _MOST_GROWTH)
        due = min(max(round(growth * self._groups), 1), _MOST_PENDING // self._group)
        self._pending_count, self._due = 0, due * self._group

    def _take(self, rows: np.ndarray) -> None:
        weights, firsts = self._weigh(rows), np.arange(0, len(rows), self._group)
        w, x = np.add.reduceat(weights, firsts), np.add.reduceat(rows * weights[:, None], firsts)
        self._count, self._groups = self._count + len(rows), self._groups + len(w)
        self._w, self._w2 = self._w + w.sum(), self._w2 + w @ w
        self._x += x.sum(axis=0)
        self._wx += w @ x
        self._xx += x.T @ x

    def _weigh(self, rows: np.ndarray) -> np.ndarray:
        """By the whitened noise power, which gives slow drift no more say than the test does."""
        centred = rows - rows.mean(axis=1, keepdims=True)
        whitening = (
            self.evidence.noise.steady if self.evidence else whitener(centred.T @ centred, 2, 0.02)
        )
        # In µV² of what cannot be predicted, powers stay comparable while the noise is learnt.
        powers = ((centred @ whitening.T) ** 2).mean(axis=1) / whitening[-1, -1] ** 2
        return np.asarray(1 / np.hypot(_KNEE * np.median(powers) + 1e-12, powers))
