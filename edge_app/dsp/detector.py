"""The sequential test for a response: streaming, in fixed memory, with one error budget."""

import math

import numpy as np

from edge_app.dsp.evidence import Evidence, Search

FALSE_PASS_BUDGET = 0.001
# A likelihood ratio passes 1/α in at most α of all runs, however often it is looked at.
_LOG_BOUND = -math.log(FALSE_PASS_BUDGET)
# The power of a response over the noise's in one observation, from faint to plain.
_SIGNAL_TO_NOISE = np.array([0.01, 0.1, 1.0])
_SPARE_OBSERVATIONS = 8
_LOOK_GROWTH = 1.03


class Detector:
    """Takes accepted sweeps in order. Once `detected`, it stays so.

    With `alternating`, an observation is the sum of a sweep of each polarity, so that no
    weighting can leave part of the stimulus artefact in.
    """

    def __init__(self, time_ms: np.ndarray, search: Search, *, alternating: bool = False) -> None:
        self._evidence = Evidence(time_ms, search)
        self._alternating = alternating
        size = self._evidence.dimensions
        self._unpaired: tuple[int, np.ndarray] | None = None
        self._count = 0
        self._weight = self._squared_weight = 0.0
        self._sum, self._squared_sum = np.zeros(size), np.zeros(size)
        self._products = np.zeros((size, size))
        self._whitening: np.ndarray | None = None
        self._next_look = size + _SPARE_OBSERVATIONS
        self._earliest = search.earliest_sweeps / (1 + alternating)
        self._pending = np.zeros((self._next_look, size))
        self._pending_count = 0
        self._log_factor = 0.0
        self.detected_at: int | None = None

    @property
    def detected(self) -> bool:
        return self.detected_at is not None

    @property
    def progress(self) -> float:
        """The evidence so far, from 0 for none to 1 for enough."""
        return 1.0 if self.detected else min(max(self._log_factor / _LOG_BOUND, 0.0), 0.99)

    def add(self, uv: np.ndarray, polarities: np.ndarray, numbers: np.ndarray) -> None:
        """`numbers` counts each sweep from 1 among all presented; `detected_at` is one of them."""
        if self.detected:
            return
        rows = uv @ self._evidence.projection
        if self._alternating:
            rows, numbers = self._pair(rows, polarities, numbers)
        while len(rows) and not self.detected:
            taken = min(len(rows), len(self._pending) - self._pending_count)
            self._pending[self._pending_count : self._pending_count + taken] = rows[:taken]
            self._pending_count += taken
            if self._pending_count == len(self._pending):
                self._look(int(numbers[taken - 1]))
            rows, numbers = rows[taken:], numbers[taken:]

    def _pair(
        self, rows: np.ndarray, polarities: np.ndarray, numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        pairs, ends = [], []
        for row, polarity, number in zip(rows, polarities, numbers, strict=True):
            if self._unpaired and self._unpaired[0] != polarity:
                pairs.append(self._unpaired[1] + row)
                ends.append(number)
                self._unpaired = None
            else:
                self._unpaired = (polarity, row)
        return np.array(pairs), np.array(ends)

    def _look(self, number: int) -> None:
        rows = self._pending
        weights = self._weigh(rows)
        weighted = rows * weights[:, None]
        self._count += len(rows)
        self._weight += weights.sum()
        self._squared_weight += weights @ weights
        self._sum += weighted.sum(axis=0)
        self._squared_sum += weights @ weighted
        self._products += weighted.T @ weighted

        # Centred on the mean of the weighted rows, this is Hotelling's test on those rows.
        mean = self._sum / self._count
        covariance = (self._products / self._count - np.outer(mean, mean)) / (self._count - 1)
        self._log_factor = self._evidence.log_factor(
            mean, covariance, degrees=self._count - 1, gains=self._count * _SIGNAL_TO_NOISE
        )
        if self._log_factor >= _LOG_BOUND and self._count >= self._earliest:
            self.detected_at = number

        noise = self._products / self._squared_weight
        noise += (1e-6 + 0.5 / self._count) * np.diag(np.diag(noise)) + 1e-24 * np.eye(len(noise))
        self._whitening = np.linalg.inv(np.linalg.cholesky(noise)).T
        step = min(max(round(self._count * (_LOOK_GROWTH - 1)), 2), 64)
        self._pending, self._pending_count = np.zeros((step, rows.shape[1])), 0

    def _weigh(self, rows: np.ndarray) -> np.ndarray:
        """By distance in the earlier sweeps' noise. A sweep's sign never changes its weight."""
        if self._whitening is None:
            power = (rows**2).mean(axis=1)
            distances = power / (np.median(power) + 1e-24)
        else:
            distances = ((rows @ self._whitening) ** 2).mean(axis=1)
        return 1 / (0.5 + distances)
