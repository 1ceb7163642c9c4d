"""Mann–Whitney tests at every point of a set of curves, and the runs of points that differ."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge_app.cohort import stats

SHORTEST_SPAN = 5
_CRITICAL_Z_SQUARED = 1.96**2
_VALUES_AT_ONCE, _VALUES_IN_CACHE = 2**20, 2**18


class Spans(NamedTuple):
    """Points `start` up to `stop` of each `curve`. `sign` is 1 where the first group is higher."""

    curve: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    sign: np.ndarray


def runs(signs: np.ndarray) -> Spans:
    """`signs` is curves × points, and 0 where the groups do not differ."""
    width = signs.shape[1] + 1
    flat = np.zeros(len(signs) * width + 1, np.int8)
    flat[1:].reshape(-1, width)[:, :-1] = signs
    edges = np.flatnonzero(flat[1:] != flat[:-1])
    start, length = edges[:-1], np.diff(edges)
    sign = flat[start + 1]
    kept = (sign != 0) & (length >= SHORTEST_SPAN)
    curve, start = np.divmod(start[kept], width)
    return Spans(curve, start, start + length[kept], sign[kept])


def _rank_sums(doubled: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """Each person left out had moved a rank by a half, up or down. This takes that back."""
    corrected = doubled.copy()
    for row in left_out:
        corrected -= (doubled > row).view(np.int8)
        corrected += (doubled < row).view(np.int8)
    return corrected.sum(axis=0, dtype=np.int32)


class PointTests:
    """Ranks `rows` of subjects × curves × points once, to test any two groups among them."""

    def __init__(self, curves: np.ndarray, rows: np.ndarray) -> None:
        self._shape = curves.shape[1:]
        self._place = np.zeros(len(curves), int)
        self._place[rows] = np.arange(len(rows))
        ranked = [stats.midranks(curves[rows, k]) for k in range(curves.shape[1])]
        self._tie_terms = np.concatenate([tie_terms for _, tie_terms in ranked])
        self._tied = np.flatnonzero(self._tie_terms)
        # Twice a centred rank is a whole number, and the narrowest type compares fastest.
        kind = np.int8 if len(rows) < 2**7 else np.int16 if len(rows) < 2**15 else np.int32
        self._ranks = np.hstack([(2 * ranks).astype(kind) for ranks, _ in ranked])

    def spans(self, first: np.ndarray, second: np.ndarray) -> Spans:
        """Exactly what ranking these two groups afresh would give."""
        first, second = self._place[first], self._place[second]
        left_out = np.ones(len(self._ranks), bool)
        left_out[first] = left_out[second] = False
        width = _VALUES_IN_CACHE // len(first) + 1
        blocks = (self._ranks[:, k : k + width] for k in range(0, self._ranks.shape[1], width))
        doubled = np.concatenate([_rank_sums(block[first], block[left_out]) for block in blocks])
        untied = np.arange(len(first) + len(second))[:, None]
        limit = stats.critical_excess(untied, len(first), np.zeros(1))[0]
        whole_limit = int(2 * limit)
        signs = (doubled > whole_limit).view(np.int8) - (doubled < -whole_limit).view(np.int8)
        if len(self._tied):
            doubtful = self._doubtful(np.abs(doubled[self._tied]) / 2, limit, first, second)
            near = self._ranks[:, doubtful]
            excess, p = stats.rank_sum(near[first], near[second])
            signs[doubtful] = np.sign(excess) * (p < stats.ALPHA)
        return runs(signs.reshape(self._shape))

    def _doubtful(
        self, excess: np.ndarray, limit: float, first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        """The points at which the answer depends on which of the ties were left out."""
        if stats.is_exact(len(first), len(second)):
            return self._tied[excess > 0]
        most = stats.normal_limit(len(first), len(second), self._tie_terms[self._tied])
        return self._tied[(excess > most) & (excess <= limit)]

    def corrected_spans(
        self,
        first: np.ndarray,
        permutations: int,
        random: np.random.Generator,
        progress: Callable[[int, int], None],
    ) -> tuple[Spans, np.ndarray]:
        """`first` against the rest, with each span's p over all the points of all the curves.

        A span's mass is its sum of z² beyond the limit. Its p is the share of shuffles in which
        any span, anywhere, is as heavy.
        """
        count = len(self._ranks)
        sizes = len(first), count - len(first)
        variances = np.maximum(stats.u_sd(*sizes, self._tie_terms), 1e-9).astype(np.float32) ** 2
        ranks = self._ranks.astype(np.float32) / 2
        limits = stats.critical_excess(ranks, len(first), self._tie_terms).astype(np.float32)

        def weigh(excess: np.ndarray) -> tuple[Spans, np.ndarray]:
            signs = (excess > limits).view(np.int8) - (excess < -limits).view(np.int8)
            spans = runs(signs.reshape(self._shape))
            beyond = np.append(excess**2 / variances - _CRITICAL_Z_SQUARED, np.float32(0))
            edges = spans.curve * self._shape[1] + np.array([spans.start, spans.stop])
            return spans, np.add.reduceat(beyond, edges.T.ravel())[::2].clip(0)

        labels = np.isin(np.arange(count), self._place[first]).astype(np.float32)
        heaviest: list[float] = []
        while todo := min(permutations - len(heaviest), _VALUES_AT_ONCE // len(limits) + 8):
            shuffled = random.permuted(np.tile(labels, (todo, 1)), axis=1)
            heaviest += [weigh(excess)[1].max(initial=0) for excess in shuffled @ ranks]
            progress(len(heaviest), permutations)
        spans, masses = weigh(labels @ ranks)
        return spans, stats.permutation_p(masses, np.array(heaviest))
