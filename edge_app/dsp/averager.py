"""The running average of one electrode, its two halves, and the noise left in it."""

import numpy as np

# Weights are judged against the earlier average, which is renewed after this many sweeps.
_GROUP = 32
# Part of the usual noise power is added to each sweep's own. A sweep is so short that one which
# merely happens to look quiet would otherwise get too much weight.
_FLOOR_SHARE = 0.3
_TINY_UV2 = 1e-12


class Averager:
    """Keeps sums for each polarity and half, so that the polarities count equally.

    With `weighted`, a sweep counts by the inverse of its noise power.
    """

    def __init__(self, samples: int, *, weighted: bool) -> None:
        self._weighted = weighted
        self._counts = np.zeros(2, int)
        self._weights = np.zeros((2, 2))
        self._sums = np.zeros((2, 2, samples))
        # Σw², Σw²x and Σw²x², from which the variance of a weighted mean follows.
        self._squared_weights = np.zeros(2)
        self._squared_sums = np.zeros((2, samples))
        self._squared_powers = np.zeros(2)
        self._earlier_uv = np.zeros((2, samples))
        self._floor_uv2 = _TINY_UV2

    @property
    def count(self) -> int:
        return int(self._counts.sum())

    def add(self, uv: np.ndarray, polarities: np.ndarray) -> None:
        """Take sweeps × samples, in recorded order."""
        while len(uv):
            room = _GROUP - self.count % _GROUP
            self._accumulate(uv[:room], (polarities[:room] > 0).astype(int))
            uv, polarities = uv[room:], polarities[room:]
            if self._weighted and self.count % _GROUP == 0:
                self._earlier_uv = self._polarity_means_uv()
                usual_uv2 = self.count / self._weights.sum() - self._floor_uv2
                self._floor_uv2 = max(_FLOOR_SHARE * usual_uv2, _TINY_UV2)

    @property
    def average_uv(self) -> np.ndarray:
        return self._polarity_means_uv().sum(axis=0) / max(np.count_nonzero(self._counts), 1)

    @property
    def halves_uv(self) -> np.ndarray | None:
        """A and B: every other sweep of each polarity."""
        filled = self._counts >= 2
        if not filled.any():
            return None
        return (self._sums[filled] / self._weights[filled][..., None]).mean(axis=0)

    @property
    def residual_noise_nv(self) -> float | None:
        used = self._counts > 0
        if not used.any() or self._counts[used].min() < 2:
            return None
        means_uv, counts = self._polarity_means_uv()[used], self._counts[used]
        scatter = (
            self._squared_powers[used]
            - 2 * (self._squared_sums[used] * means_uv).mean(axis=1)
            + self._squared_weights[used] * (means_uv**2).mean(axis=1)
        )
        variances_uv2 = scatter / self._weights[used].sum(axis=1) ** 2 * counts / (counts - 1)
        return 1000 * float(np.sqrt(max(variances_uv2.sum(), 0.0))) / len(counts)

    def _polarity_means_uv(self) -> np.ndarray:
        weights = self._weights.sum(axis=1, keepdims=True)
        return self._sums.sum(axis=1) / np.where(weights > 0, weights, 1)

    def _accumulate(self, uv: np.ndarray, polarity_of: np.ndarray) -> None:
        weights = np.ones(len(uv))
        if self._weighted:
            noise_uv2 = ((uv - self._earlier_uv[polarity_of]) ** 2).mean(axis=1)
            weights = 1 / (noise_uv2 + self._floor_uv2)
        member = polarity_of == np.arange(2)[:, None]
        half_of = (self._counts[:, None] + member.cumsum(axis=1) - 1) % 2
        in_cell = (member * weights)[:, None] * (half_of[:, None] == np.arange(2)[:, None])
        self._counts += member.sum(axis=1)
        self._weights += in_cell.sum(axis=2)
        self._sums += in_cell @ uv
        squared = member * weights**2
        self._squared_weights += squared.sum(axis=1)
        self._squared_sums += squared @ uv
        self._squared_powers += squared @ (uv**2).mean(axis=1)
