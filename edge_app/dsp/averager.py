"""The running average of one electrode, its two halves, and the noise left in it."""

from functools import cached_property

import numpy as np

# The usual noise power is the median of the last group of this many sweeps.
_GROUP = 32
# Sweeps well under the usual power count about equally. A sweep is so short that it may look
# quiet only because its noise cancels the response, and favouring those would shrink the response.
_KNEE = 0.8


class Averager:
    """Keeps sums for each polarity and half, so that the polarities count equally.

    With `weighted`, a noisy sweep counts by the inverse of its variance.
    """

    def __init__(self, samples: int, *, weighted: bool) -> None:
        self._weighted = weighted
        self._sums = _Sums(samples)
        self._first_group: list[tuple[np.ndarray, np.ndarray]] = []
        self._powers_uv2 = np.zeros(_GROUP)
        self._usual_uv2 = 0.0

    @property
    def count(self) -> int:
        return int(self._sums.counts.sum())

    def add(self, uv: np.ndarray, polarities: np.ndarray) -> None:
        """Take sweeps × samples, in recorded order."""
        vars(self).pop("residual_noise_nv", None)
        if not self._weighted:
            self._sums.add(uv, polarities, np.ones(len(uv)))
            return
        while len(uv):
            room = _GROUP - self.count % _GROUP
            self._add_within_group(uv[:room], polarities[:room])
            uv, polarities = uv[room:], polarities[room:]

    @property
    def effective_count(self) -> float:
        """How many equally weighted sweeps the weights amount to."""
        return float(self._sums.weights.sum() ** 2 / self._sums.w2.sum()) if self.count else 0.0

    @property
    def average_uv(self) -> np.ndarray:
        return self._sums.means_uv().sum(axis=0) / max(np.count_nonzero(self._sums.counts), 1)

    @property
    def halves_uv(self) -> np.ndarray | None:
        """A and B: every other sweep of each polarity."""
        sums, filled = self._sums, self._sums.counts >= 2
        if not filled.any():
            return None
        return (sums.uv[filled] / sums.weights[filled][..., None]).mean(axis=0)

    @cached_property
    def residual_noise_nv(self) -> float | None:
        sums, used = self._sums, self._sums.counts > 0
        if not used.any() or sums.counts[used].min() < 2:
            return None
        means_uv, counts = sums.means_uv()[used], sums.counts[used]
        scatter = (
            sums.w2_x2[used]
            - 2 * (sums.w2_x[used] * means_uv).mean(axis=1)
            + sums.w2[used] * (means_uv**2).mean(axis=1)
        )
        variances_uv2 = scatter / sums.weights[used].sum(axis=1) ** 2 * counts / (counts - 1)
        return 1000 * float(np.sqrt(max(variances_uv2.sum(), 0.0))) / len(counts)

    def _add_within_group(self, uv: np.ndarray, polarities: np.ndarray) -> None:
        at = self.count % _GROUP
        powers_uv2 = self._powers_uv2[at : at + len(uv)] = uv.var(axis=1)
        if self.count < _GROUP:
            # Nothing is usual yet: these count equally until their group is whole.
            self._first_group.append((uv.copy(), polarities.copy()))
            self._sums.add(uv, polarities, np.ones(len(uv)))
        else:
            self._sums.add(uv, polarities, self._weights(powers_uv2))
        if self.count % _GROUP == 0:
            self._usual_uv2 = float(np.median(self._powers_uv2))
        if self.count == _GROUP:
            uv, polarities = map(np.concatenate, zip(*self._first_group, strict=True))
            self._sums, self._first_group = _Sums(uv.shape[1]), []
            self._sums.add(uv, polarities, self._weights(self._powers_uv2))

    def _weights(self, powers_uv2: np.ndarray) -> np.ndarray:
        return 1 / np.hypot(powers_uv2, _KNEE * self._usual_uv2 + 1e-12)


class _Sums:
    """By polarity, then by half. Σw², Σw²x and Σw²x² give the variance of a weighted mean."""

    def __init__(self, samples: int) -> None:
        self.counts = np.zeros(2, int)
        self.weights, self.uv = np.zeros((2, 2)), np.zeros((2, 2, samples))
        self.w2, self.w2_x, self.w2_x2 = np.zeros(2), np.zeros((2, samples)), np.zeros(2)

    def add(self, uv: np.ndarray, polarities: np.ndarray, weights: np.ndarray) -> None:
        member = (polarities > 0) == np.array([[False], [True]])
        half_of = (self.counts[:, None] + member.cumsum(axis=1) - 1) % 2
        in_cell = (member * weights)[:, None] * (half_of[:, None] == np.arange(2)[:, None])
        self.counts += member.sum(axis=1)
        self.weights += in_cell.sum(axis=2)
        self.uv += in_cell @ uv
        squared = member * weights**2
        self.w2 += squared.sum(axis=1)
        self.w2_x += squared @ uv
        self.w2_x2 += squared @ (uv**2).mean(axis=1)

    def means_uv(self) -> np.ndarray:
        weights = self.weights.sum(axis=1, keepdims=True)
        return self.uv.sum(axis=1) / np.where(weights > 0, weights, 1)
