"""Plain comparisons of how steeply an average falls and rises. Pick-up only ever dies away."""

import numpy as np

from edge_app.verdict.search import Search

_FALL_MS = 0.8
_SOONEST_V_MS = 4.5
_LEAST_Z = 10.0
_LEAST_GROWTH = 1.3
_SETTLING_MS = 0.8
_DEAD_SHARE = 0.12
# That share of more than this would be as large as the faint response that a search waits for.
_LARGEST_IF_FAINT_UV = 1.0


def towers(bin_ms: np.ndarray, search: Search, mean_uv: np.ndarray, covariance: np.ndarray) -> bool:
    """Whether the window has a fall far beyond the noise, and steeper than anything around it.

    The likelihoods miss such a wave V when large early waves come first: they take all for pick-up.
    """
    lag, falls_uv, from_ms = _falls(bin_ms, mean_uv)
    first_ms = max(search.window_ms[0], _SOONEST_V_MS)
    inside = (from_ms >= first_ms) & (from_ms <= search.window_ms[1])
    # The rise to a peak at the window's start belongs to that peak.
    before = bin_ms[lag:] <= first_ms - _FALL_MS / 2
    if not (inside.any() and before.sum() >= lag):
        return False
    fall_uv = falls_uv[inside].max()
    around_uv = np.abs(falls_uv[before | (from_ms > search.window_ms[1])]).max()
    return bool(fall_uv >= max(_LEAST_Z * _noise_uv(covariance, lag), _LEAST_GROWTH * around_uv))


def outgrows(
    bin_ms: np.ndarray, search: Search, mean_uv: np.ndarray, covariance: np.ndarray
) -> bool:
    """Whether the window has a fall steeper than any change between the stimulus and it."""
    lag, falls_uv, from_ms = _falls(bin_ms, mean_uv)
    inside = (from_ms >= search.window_ms[0]) & (from_ms <= search.window_ms[1])
    before = (from_ms > search.stimulus_ms[1]) & (bin_ms[lag:] <= search.window_ms[0])
    if not inside.any() or before.sum() < 2 * lag:
        return False
    return bool(
        falls_uv[inside].max() > np.abs(falls_uv[before]).max() + _noise_uv(covariance, lag)
    )


def dies_away(bin_ms: np.ndarray, search: Search, mean_uv: np.ndarray) -> bool:
    """Whether next to nothing of what came with the stimulus is left before the window."""
    lag, falls_uv, from_ms = _falls(bin_ms, mean_uv)
    during = from_ms <= search.stimulus_ms[1] + _SETTLING_MS
    after = ~during & (bin_ms[lag:] <= search.window_ms[0])
    if not during.any() or after.sum() < 2 * lag:
        return False
    after_uv, during_uv = np.abs(falls_uv[after]).max(), np.abs(falls_uv[during]).max()
    too_large = search.faint and during_uv > _LARGEST_IF_FAINT_UV
    return bool(after_uv < _DEAD_SHARE * during_uv and not too_large)


def _noise_uv(covariance: np.ndarray, lag: int) -> float:
    variances = covariance.diagonal()
    return float(np.mean(variances[:-lag] + variances[lag:] - 2 * covariance.diagonal(lag)) ** 0.5)


def _falls(bin_ms: np.ndarray, mean_uv: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """Over how many bins they are taken, how far each goes down, and when it starts."""
    lag = max(round(float(_FALL_MS / (bin_ms[1] - bin_ms[0]))), 1)
    return lag, mean_uv[:-lag] - mean_uv[lag:], bin_ms[:-lag]
