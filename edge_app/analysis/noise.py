"""The noise left in a trace, from its A/B buffers or its repeats."""

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.verdict.averages import NOISE_FROM_MS


def noise_rows_uv(trace: Trace) -> np.ndarray | None:
    """Samples of the noise left in the average, one a row."""
    if trace.noise_uv is not None:
        return trace.noise_uv
    if trace.halves_uv is not None and np.ptp(trace.halves_uv[0] - trace.halves_uv[1]) > 0:
        return np.diff(trace.halves_uv, axis=0) / 2
    return None


def residual_noise_nv(trace: Trace) -> float | None:
    if trace.residual_noise_nv is not None:
        return trace.residual_noise_nv
    rows_uv, after = noise_rows_uv(trace), trace.time_ms >= NOISE_FROM_MS
    if rows_uv is None or after.sum() < 2:
        return None
    return 1000 * float(np.sqrt(rows_uv[:, after].var(axis=1).mean()))
