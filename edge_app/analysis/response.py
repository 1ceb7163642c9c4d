"""Whether an average holds a response, judged by its A/B buffers or its repeats."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_toeplitz, toeplitz

from edge_app.analysis import expect
from edge_app.analysis.builder import search_for
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Response, Trace
from edge_app.dsp.evidence import Evidence

_LOG_BOUND = math.log(100)
_GAINS = np.array([10.0, 40.0, 160.0])
# The stimulus artefact may differ between the buffers, and is no noise in the response.
_NOISE_FROM_MS = 1.0
_MODEL_ORDER = 3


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
    rows_uv, after = noise_rows_uv(trace), trace.time_ms >= _NOISE_FROM_MS
    if rows_uv is None or after.sum() < 2:
        return None
    return 1000 * float(np.sqrt(rows_uv[:, after].var(axis=1).mean()))


def with_response(trace: Trace, options: Options) -> Trace:
    """The trace with its population, residual noise and response filled in."""
    population = trace.population or options.population or "adult"
    trace = replace(trace, population=population, residual_noise_nv=residual_noise_nv(trace))
    if trace.response:
        return trace
    log_factor = _log_factor(trace, options)
    response: Response = "inconclusive"
    if log_factor is None or trace.residual_noise_nv is None:
        response = "untested"
    elif log_factor >= _LOG_BOUND:
        response = "present"
    elif trace.residual_noise_nv <= expect.quiet_nv(population, trace.hearing_level_db):
        response = "absent"
    return replace(trace, response=response)


def _log_factor(trace: Trace, options: Options) -> float | None:
    rows_uv, search = noise_rows_uv(trace), search_for(trace, options)
    if rows_uv is None or not search.fits(trace.time_ms):
        return None
    evidence = Evidence(trace.time_ms, search)
    bins = evidence.binning.shape[1]
    per_bin = len(search.samples(trace.time_ms)) / bins
    rows_uv = rows_uv[:, trace.time_ms >= min(_NOISE_FROM_MS, search.window_ms[0])]
    covariance = _bin_covariance(rows_uv, round(per_bin), bins)
    if covariance is None:
        return None
    return evidence.log_factor(
        trace.uv @ evidence.projection,
        evidence.contrasts.T @ covariance @ evidence.contrasts,
        degrees=max(rows_uv.size / per_bin, evidence.dimensions),
        gains=_GAINS,
    )


def _bin_covariance(rows_uv: np.ndarray, per_bin: int, bins: int) -> np.ndarray | None:
    """From an autoregressive model of the bin means: one buffer is too little for more."""
    sums = np.cumsum(rows_uv - rows_uv.mean(axis=1, keepdims=True), axis=1)
    means = (sums[:, per_bin:] - sums[:, :-per_bin]) / per_bin
    length = means.shape[1]
    if length <= (_MODEL_ORDER + 1) * per_bin or not means.any():
        return None
    lags = [
        float(np.sum(means[:, k * per_bin :] * means[:, : length - k * per_bin])) / means.size
        for k in range(_MODEL_ORDER + 1)
    ]
    coefficients = solve_toeplitz(lags[:-1], lags[1:])
    while len(lags) < bins:
        lags.append(float(coefficients @ lags[: -_MODEL_ORDER - 1 : -1]))
    return toeplitz(lags[:bins])
