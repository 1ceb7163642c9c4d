"""Moving-minimum subtraction (Källstrand et al. 2014)."""

import numpy as np
from scipy.ndimage import minimum_filter1d

POINTS_PER_MS = 154
WINDOWS = (136, 68, 34)


def subtract_moving_minimum(values: np.ndarray, window: int) -> np.ndarray:
    """Each point less the least of the `window` after it, raised to a floor of 0.

    Works along the last axis. The last point has no window, so the result is one point shorter.
    """
    ahead = minimum_filter1d(values[..., 1:], window, origin=-(window // 2), mode="nearest")
    differences = values[..., :-1] - ahead
    return differences - differences.min(axis=-1, keepdims=True)


def mms(time_ms: np.ndarray, uv: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]] | None:
    """The paper's grid and a curve for each of its windows; None without two points on it."""
    # A table's times are rounded, so a point may lie a little off the grid and still be on it.
    slack = 0.1
    points = time_ms * POINTS_PER_MS
    grid = np.arange(max(np.ceil(points[0] - slack), 0), np.floor(points[-1] + slack) + 1)
    if len(grid) < 2:
        return None
    shown = points > grid[0] - slack
    if shown.sum() == len(grid) and np.abs(points[shown] - grid).max() < slack:
        on_grid_uv = uv[shown]
    else:
        on_grid_uv = np.interp(grid, points, uv)
    curves = {window: subtract_moving_minimum(on_grid_uv, window) for window in WINDOWS}
    return grid[:-1] / POINTS_PER_MS, curves


def mms_table(time_ms: np.ndarray, uv: np.ndarray) -> dict[str, np.ndarray] | None:
    """The same under the names that the JSON gives them."""
    if (found := mms(time_ms, uv)) is None:
        return None
    return {"time_ms": found[0]} | {str(window): curve for window, curve in found[1].items()}
