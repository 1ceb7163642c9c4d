"""The average of each polarity by itself, and the noise in their difference, in fixed memory."""

import copy

import numpy as np

# Sweeps are weighted in groups: one alone is too short to say how noisy the moment is.
_GROUP = 32


class PolarityAverager:
    """Rarefaction is row 0 and condensation row 1.

    The noise is kept for the coefficients of a sweep on `basis`, which is samples × shapes.
    With `weighted`, a group of sweeps counts by the inverse of its power in those.
    """

    def __init__(self, basis: np.ndarray, *, weighted: bool) -> None:
        self._basis, self._weighted = basis, weighted
        samples, shapes = basis.shape
        self._group_uv, self._group_rows = np.zeros((_GROUP, samples)), np.zeros(_GROUP, int)
        self._grouped = 0
        self._last_weight = 1.0
        self._counts = np.zeros(2, int)
        self._w, self._w_x = np.zeros(2), np.zeros((2, samples))
        self._w2, self._w2_c = np.zeros(2), np.zeros((2, shapes))
        self._w2_cc = np.zeros((2, shapes, shapes))

    def add(self, uv: np.ndarray, polarities: np.ndarray) -> None:
        """Take sweeps × samples, in recorded order."""
        while len(uv):
            taken = min(_GROUP - self._grouped, len(uv))
            room = slice(self._grouped, self._grouped + taken)
            self._group_uv[room], self._group_rows[room] = uv[:taken], polarities[:taken] > 0
            self._grouped += taken
            uv, polarities = uv[taken:], polarities[taken:]
            if self._grouped == _GROUP:
                self._add_group()

    def averages(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Both averages, and the covariance of the noise in half their difference.

        None until each polarity has two sweeps.
        """
        now = copy.copy(self)
        now._add_group()
        if now._counts.min() < 2:
            return None
        means_uv = now._w_x / now._w[:, None]
        noise_uv2 = np.zeros_like(now._w2_cc[0])
        for row, mean in enumerate(means_uv @ self._basis):
            cross = np.outer(now._w2_c[row], mean)
            scatter = now._w2_cc[row] - cross - cross.T + now._w2[row] * np.outer(mean, mean)
            noise_uv2 += scatter / (now._w[row] ** 2 - now._w2[row]) / 4
        return means_uv, noise_uv2

    def _add_group(self) -> None:
        """It makes new arrays, so that a shallow copy can take in a group that is not whole."""
        uv, rows = self._group_uv[: self._grouped], self._group_rows[: self._grouped]
        coefficients = uv @ self._basis
        if self._weighted and len(uv):
            weight = 1 / (float(np.mean(coefficients**2)) + 1e-12)
            # A few sweeps may look quiet by chance.
            few = len(uv) < _GROUP and self._counts.any()
            self._last_weight = min(weight, self._last_weight) if few else weight
        member = rows == np.arange(2)[:, None]
        weights = member * self._last_weight
        self._counts = self._counts + member.sum(axis=1)
        self._w = self._w + weights.sum(axis=1)
        self._w_x = self._w_x + weights @ uv
        self._w2 = self._w2 + (weights**2).sum(axis=1)
        self._w2_c = self._w2_c + weights**2 @ coefficients
        self._w2_cc = self._w2_cc + (coefficients.T * weights[:, None] ** 2) @ coefficients
        self._grouped = 0
