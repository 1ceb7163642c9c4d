"""The sequential test for a response: streaming, in fixed memory, with one error budget."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_app.verdict.evidence import Evidence, whitener
from edge_app.verdict.search import Search

# The p-value that one look must reach, for all looks together to stay inside 0.1 % false passes.
# Neighbouring looks are far from independent, so it is set by measurement: bench_false_passes.
_LOOK_P = 6e-6
# One more look, at an end that was fixed beforehand, has this part of the budget to itself.
_LAST_LOOK_P = 1.5e-4
# After this many observations the bound tightens, so that the budget holds for any length.
_FULL_LENGTH = 5000
# Looks come often only while the evidence is near the bound.
_NEAR_P = 0.01
_GROWTH_NEAR, _GROWTH_FAR = 0.03, 0.15
_MOST_PENDING = 256
_SPARE_OBSERVATIONS = 8
# Sweeps up to this many times the usual noise power count about equally. Weighting among
# those would also weight against the response.
_KNEE = 1.6
_RECENT = 40


class Detector:
    """Takes accepted sweeps in order. Once `detected`, it stays so.

    With `alternating`, an observation is the sum of a sweep of each polarity, so that no
    weighting can leave part of the stimulus artefact in.
    """

    def __init__(self, time_ms: np.ndarray, search: Search, *, alternating: bool = False) -> None:
        self._evidence = Evidence(time_ms, search)
        self._alternating = alternating
        self._earliest = search.earliest_sweeps / (1 + alternating)
        size = self._evidence.dimensions
        self._unpaired: tuple[float, np.ndarray] | None = None
        self._pending = np.zeros((_MOST_PENDING, size))
        self._pending_count, self._due = 0, size + _SPARE_OBSERVATIONS
        self._count = 0
        self._last_row = np.zeros(size)
        self._sum, self._products = np.zeros(size), np.zeros((size, size))
        self._recent_powers = np.zeros(_RECENT)
        self._p = 1.0
        self.detected_at: int | None = None

    @property
    def detected(self) -> bool:
        return self.detected_at is not None

    @property
    def tested_sweeps(self) -> int:
        return (self._count + self._pending_count) * (1 + self._alternating)

    @property
    def may_pass(self) -> bool:
        """Whether there are enough sweeps for a look to count."""
        return self._count > 0 and self._count + self._pending_count >= self._earliest

    @property
    def saw_all(self) -> bool:
        """Whether a look that counts has taken in every sweep."""
        return self.may_pass and not self._pending_count

    @property
    def progress(self) -> float:
        """The evidence so far, from 0 for none to 1 for enough."""
        return 1.0 if self.detected else min(abs(math.log(self._p) / math.log(_LOOK_P)), 0.99)

    def add(self, uv: np.ndarray, polarities: np.ndarray, numbers: np.ndarray) -> None:
        """`numbers` counts each sweep from 1 among all presented; `detected_at` is one of them."""
        if self.detected:
            return
        rows = uv @ self._evidence.projection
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

    def finish(self, number: int, *, as_planned: bool) -> None:
        """Look at what is left. An end that the evidence had no say in gets a look of its own."""
        if self.detected or not self._count:
            return
        if self._pending_count:
            self._look(number)
        if as_planned and self._p <= _LAST_LOOK_P and self.may_pass:
            self.detected_at = number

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
        return rows[seconds - 1] + rows[seconds], numbers[seconds]

    def _look(self, number: int) -> None:
        rows = self._pending[: self._pending_count]
        weights = self._weigh(rows)
        weighted = rows * weights[:, None]
        self._count = count = self._count + len(rows)
        self._sum += weighted.sum(axis=0)
        self._products += weighted.T @ weighted

        mean = self._sum / count
        covariance = (self._products / count - np.outer(mean, mean)) / (count - 1)
        # Rounding could leave sweeps that are all alike with a variance below zero.
        covariance += 1e-12 * (mean @ mean) * np.eye(len(mean))
        self._p = self._evidence.p_value(mean, covariance, count - 1)
        if self._p <= _LOOK_P * min(_FULL_LENGTH / count, 1) and count >= self._earliest:
            self.detected_at = number
        growth = _GROWTH_NEAR if self._p < _NEAR_P or count < 100 else _GROWTH_FAR
        self._pending_count, self._due = 0, min(max(round(growth * count), 2), _MOST_PENDING)

    def _weigh(self, rows: np.ndarray) -> np.ndarray:
        """By each sweep's noise power, and by the usual power at the time.

        No sweep's sign can change any weight, which is what keeps the weighted test fair.
        """
        powers = self._noise_powers(rows)
        if not self._count:
            self._recent_powers[:] = np.median(powers)
        history = np.concatenate([self._recent_powers, powers])
        self._recent_powers = history[len(powers) :]
        usual = np.sort(sliding_window_view(history, _RECENT + 1))[:, _RECENT // 2]
        return 1 / np.hypot(_KNEE * usual, powers)

    def _noise_powers(self, rows: np.ndarray) -> np.ndarray:
        """Mahalanobis distances, which give slow drift no more say than T² does."""
        if self._count:
            # Few sweeps give a poor covariance, so it leans on its diagonal at first.
            lean = 0.5 * len(self._products) / self._count
            shape = self._products + lean * np.diag(self._products.diagonal())
        else:
            shape = np.diag(np.median(rows**2, axis=0))
        whitening = whitener(shape)
        # With a determinant of 1, powers stay comparable while the covariance is being learnt.
        whitening /= np.exp(np.log(whitening.diagonal()).mean())
        return ((rows @ whitening.T) ** 2).mean(axis=1)
