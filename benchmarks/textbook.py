"""The detector to beat: fixed rejection, Hotelling's T² on 20 bins, a look every 50 sweeps."""

import numpy as np
from scipy import special

BINS = 20
LOOK_EVERY = 50
# How it screens: one ear after the other, from 100 Hz, for up to 3 minutes each.
RATE_HZ = 52.2
BUDGET = 0.0004
SWEEPS = round(180 * RATE_HZ)


class Textbook:
    """The budget of false passes is split evenly over the looks that `most_sweeps` allow."""

    def __init__(self, time_ms, window_ms, reject_uv, most_sweeps, budget):
        inside = np.flatnonzero((time_ms >= window_ms[0]) & (time_ms <= window_ms[1]))
        self._parts, self._reject_uv = np.array_split(inside, BINS), reject_uv
        self._bound = budget / (most_sweeps // LOOK_EVERY)
        self._waiting, self._used = [], 0
        self._count, self._sum, self._products = 0, np.zeros(BINS), np.zeros((BINS, BINS))

    def add(self, sweeps_uv):
        """The sweeps that it took to pass, rejected ones included, or None so far."""
        self._waiting.extend(sweeps_uv)
        while len(self._waiting) >= LOOK_EVERY:
            uv = np.array(self._waiting[:LOOK_EVERY], float)
            del self._waiting[:LOOK_EVERY]
            self._used += LOOK_EVERY
            if self._p_value(uv[np.abs(uv).max(axis=1) <= self._reject_uv]) < self._bound:
                return self._used
        return None

    def _p_value(self, more_uv):
        rows = np.stack([more_uv[:, part].mean(axis=1) for part in self._parts], 1)
        self._count = count = self._count + len(rows)
        self._sum += rows.sum(axis=0)
        self._products += rows.T @ rows
        if count <= BINS + 1:
            return 1.0
        mean = self._sum / count
        covariance = (self._products - count * np.outer(mean, mean)) / (count - 1)
        t_squared = count * mean @ np.linalg.solve(covariance, mean)
        return special.fdtrc(BINS, count - BINS, t_squared * (count - BINS) / (BINS * (count - 1)))


def screener(time_ms):
    return Textbook(time_ms, (5, 14), 55, SWEEPS, BUDGET)


def sweeps_to_pass(sweeps_uv, time_ms, window_ms, reject_uv, budget=0.001):
    return Textbook(time_ms, window_ms, reject_uv, len(sweeps_uv), budget).add(sweeps_uv)
