"""The detector to beat: fixed rejection, Hotelling's T² on 20 bins, a look every 50 sweeps."""

import numpy as np
from scipy import stats

BINS = 20
LOOK_EVERY = 50
BUDGET = 0.001


def sweeps_to_pass(sweeps_uv, time_ms, window_ms, reject_uv):
    """Rejected sweeps count, as they do for the unit. None if it never passes."""
    inside = np.flatnonzero((time_ms >= window_ms[0]) & (time_ms <= window_ms[1]))
    bins = np.stack([sweeps_uv[:, part].mean(axis=1) for part in np.array_split(inside, BINS)], 1)
    accepted = np.abs(sweeps_uv).max(axis=1) <= reject_uv
    looks = range(LOOK_EVERY, len(bins) + 1, LOOK_EVERY)
    for used in looks:
        rows = bins[:used][accepted[:used]]
        count, mean = len(rows), rows.mean(axis=0)
        if count > BINS + 1:
            t_squared = count * mean @ np.linalg.solve(np.cov(rows.T), mean)
            f = t_squared * (count - BINS) / (BINS * (count - 1))
            if stats.f.sf(f, BINS, count - BINS) < BUDGET / len(looks):
                return used
    return None
