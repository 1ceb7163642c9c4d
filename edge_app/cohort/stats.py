"""Rank-sum tests down the columns of a matrix, and the few other statistics of a study.

SciPy's own test takes longer to start than these take to run, and a study makes thousands.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

ALPHA = 0.05
_LARGEST_EXACT_GROUP = 10


def midranks(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ranks down each column, centred on 0, and each column's Σ(t³ − t) over its ties."""
    count = len(values)
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    places = np.arange(count, dtype=np.float32)[:, None]
    tie_terms = np.zeros(values.shape[1])
    if (tied := ordered[1:] == ordered[:-1]).any():
        edge = np.zeros((1, values.shape[1]), bool)
        first = np.maximum.accumulate(np.where(np.vstack([edge, tied]), 0, places))
        last = np.minimum.accumulate(np.where(np.vstack([tied, edge]), count, places)[::-1])[::-1]
        places = (first + last) / 2
        tie_terms = ((last - first + 1) ** 2 - 1).sum(axis=0, dtype=float)
    ranks = np.empty(values.shape, np.float32)
    np.put_along_axis(ranks, order, places - (count - 1) / 2, axis=0)
    return ranks, tie_terms


def rank_sum(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, U less its mean (positive where `a` is higher), and the two-sided p.

    Exact when neither group exceeds 10: the share of all ways to deal out the values in which U
    is as far from its mean. Otherwise it is normal, with tie and continuity correction.
    """
    ranks, tie_terms = midranks(np.vstack([a, b]))
    excess = ranks[: len(a)].sum(axis=0, dtype=float)
    sd = u_sd(len(a), len(b), tie_terms)
    p = np.minimum(2 * ndtr((0.5 - np.abs(excess)) / np.maximum(sd, 1e-9)), 1)
    if is_exact(len(a), len(b)):
        tables, which = _exact_tables(ranks, len(a), tie_terms)
        p = tables[which, np.rint(2 * np.abs(excess)).astype(int)]
    return excess, p


def is_exact(m: int, n: int) -> bool:
    return max(m, n) <= _LARGEST_EXACT_GROUP


def u_sd(m: int, n: int, tie_terms: np.ndarray) -> np.ndarray:
    total = m + n
    return np.sqrt(m * n / 12 * np.maximum(total + 1 - tie_terms / (total * (total - 1)), 0))


def normal_limit(m: int, n: int, tie_terms: np.ndarray) -> np.ndarray:
    """`critical_excess` for groups that are too large for the exact test."""
    return 0.5 - ndtri(ALPHA / 2) * u_sd(m, n, tie_terms)


def critical_excess(ranks: np.ndarray, m: int, tie_terms: np.ndarray) -> np.ndarray:
    """For `m` of these `midranks`: p is under `ALPHA` where U is further from its mean."""
    if not is_exact(m, len(ranks) - m):
        return normal_limit(m, len(ranks) - m, tie_terms)
    tables, which = _exact_tables(ranks, m, tie_terms)
    return ((tables >= ALPHA).sum(axis=1)[which] - 1) / 2


def _exact_tables(
    ranks: np.ndarray, m: int, tie_terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An `_exact_p` for each pattern of ties, and which of them belongs to each column."""
    count, tied = len(ranks), np.flatnonzero(tie_terms)
    patterns = np.zeros(ranks.shape[1], int)
    patterns[tied] = 2 ** np.arange(count - 1) @ (np.diff(np.sort(ranks[:, tied].T)) == 0).T
    distinct, which = np.unique(patterns, return_inverse=True)
    tables = [_exact_p(m, count, pattern) for pattern in distinct.tolist()]
    return np.reshape(tables, (len(tables), m * (count - m) + 1)), which


@lru_cache(maxsize=2**14)
def _exact_p(m: int, count: int, pattern: int) -> np.ndarray:
    """By twice U's distance from its mean. Bit k of `pattern` ties value k with the next."""
    ends = [k + 1 for k in range(count) if not pattern >> k & 1]
    middle = m * (count - 1)
    # The ways to choose so many values, by twice the sum of their ranks from 0.
    ways = np.zeros((m + 1, 2 * middle + 2 * count))
    ways[0, 0] = 1
    for start, end in pairwise([0, *ends]):
        doubled = start + end - 1
        for _ in range(start, end):
            ways[1:, doubled:] += ways[:-1, : ways.shape[1] - doubled].copy()
    by_distance = np.bincount(np.abs(np.arange(ways.shape[1]) - middle), ways[m])
    return (np.cumsum(by_distance[::-1])[::-1] / ways[m].sum())[: m * (count - m) + 1]


def holm(p: np.ndarray) -> np.ndarray:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def interval(hits: int, count: int) -> tuple[float, float]:
    """The 95 % Clopper–Pearson interval of a share."""
    low = betaincinv(hits, count - hits + 1, ALPHA / 2) if hits else 0
    high = betaincinv(hits + 1, count - hits, 1 - ALPHA / 2) if hits < count else 1
    return float(low), float(high)


def fisher_p(hits: int, patients: int, false_alarms: int, controls: int) -> float:
    from scipy.stats import fisher_exact

    table = [[hits, patients - hits], [false_alarms, controls - false_alarms]]
    return float(fisher_exact(table).pvalue)


def permutation_p(observed: np.ndarray | float, shuffled: np.ndarray) -> np.ndarray:
    """The true labels count as one of the shuffles, so p is never 0."""
    # Equal statistics can differ in their last bits, and a tie must count against us.
    smaller = np.searchsorted(np.sort(shuffled), np.multiply(observed, 1 - 1e-6))
    return (1 + len(shuffled) - smaller) / (1 + len(shuffled))


def correlations(values: np.ndarray) -> np.ndarray:
    """Pearson's r between columns, over the rows that have both; NaN where it is undefined."""
    known = np.isfinite(values).astype(float)
    x = np.nan_to_num(values)
    x = (x - x.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
    counts, sums, squares = known.T @ known, x.T @ known, (x * x).T @ known
    spread = counts * squares - sums**2
    defined = (counts >= 3) & (spread > 1e-12 * counts * squares)
    defined &= defined.T
    r = (counts * (x.T @ x) - sums * sums.T) / np.sqrt(np.where(defined, spread * spread.T, 1))
    return np.where(defined, r.clip(-1, 1), np.nan)
