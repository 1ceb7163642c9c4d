"""The methods as the papers tell them, slowly and with SciPy, to check ours against."""

from itertools import combinations, groupby
from types import SimpleNamespace

import numpy as np
from scipy.stats import mannwhitneyu, rankdata

# Bywater's tables: the two group sizes, U and p.
BYWATER = [
    (9, 10, 21, 0.0535),
    (9, 10, 29, 0.2110),
    (9, 10, 37, 0.5490),
    (18, 19, 74, 0.0034),
    (18, 19, 100, 0.0322),
    (15, 17, 65, 0.0192),
]


def samples_with_u(m, n, u):
    beaten = np.clip(u - n * np.arange(m), 0, n)
    return beaten - 0.5 + np.arange(m) / 100, np.arange(n, dtype=float)


def rank_sum(a, b):
    untied = len({*a, *b}) == len(a) + len(b)
    small = max(len(a), len(b)) <= 10
    test = mannwhitneyu(a, b, method="exact" if small else "asymptotic")
    if untied or not small:
        return test
    ranks = rankdata([*a, *b]) - (len(a) + len(b) + 1) / 2
    sums = np.fromiter(map(sum, combinations(ranks.tolist(), len(a))), float)
    p = np.mean(np.abs(sums) >= abs(ranks[: len(a)].sum()))
    return SimpleNamespace(statistic=test.statistic, pvalue=p)


def mms_136(time_ms, uv):
    x = np.interp(np.arange(1541) / 154, time_ms, uv)
    y = np.array([x[k] - x[k + 1 : k + 137].min() for k in range(1540)])
    return np.interp(np.arange(1760) / 176, np.arange(1540) / 154, y - y.min())


def traits(time_ms, uv, patients, controls, other):
    """Of subjects × points, in groups of over ten: the spans, weights and everyone's points."""
    raw = np.array([np.interp(np.arange(1760) / 176, time_ms, row) for row in uv])
    lifted = np.array([mms_136(time_ms, row) for row in uv])
    found, points = [], np.zeros(len(uv))
    for span in (*_spans(raw, patients, controls), *_spans(lifted, patients, controls)):
        value = 1000 * lifted[:, span].sum(axis=1) / lifted.sum(axis=1)
        p = rank_sum(value[patients], value[controls]).pvalue
        if p < 0.05 <= rank_sum(value[other], value[controls]).pvalue:
            weight = 3 if p < 0.001 else 2 if p < 0.01 else 1
            ill, well = np.median(value[patients]), np.median(value[controls])
            points += weight * (np.abs(value - ill) < np.abs(value - well))
            found.append((span[0], span[-1] + 1, weight))
    return found, points


def _spans(uv, patients, controls):
    test = mannwhitneyu(uv[patients], uv[controls])
    signs = np.sign(test.statistic - len(patients) * len(controls) / 2) * (test.pvalue < 0.05)
    runs = [list(run) for sign, run in groupby(range(1760), signs.__getitem__) if sign]
    return [run for run in runs if len(run) >= 5]


def template_z(uv, template):
    a, b = uv - uv.mean(), template - template.mean()
    by_lag = np.correlate(a, b, "full") / np.linalg.norm(a) / np.linalg.norm(b)
    return np.arctanh(by_lag[100 - 22 : 100 + 23].max())
