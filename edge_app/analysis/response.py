"""Whether an average holds a response, judged by its A/B buffers or its repeats."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge_app.analysis import expect
from edge_app.analysis.builder import search_for
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.dsp.evidence import Evidence, Search
from edge_app.dsp.timing import Timing

# The noise model is only a model, so this is well inside the detector's budget.
_PRESENT_P = 2e-4
# With more of a hint than this, a quiet recording is still not called absent.
_ABSENT_P = 0.05
# The stimulus artefact may differ between the buffers, and is no noise in the response.
_NOISE_FROM_MS = 1.0
_SMOOTHING = 2.5
_LOCKED = "The stimulus rate locks to the mains, so harmonics of hum could look like a response."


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
    search = search_for(trace, options)
    guarded = search
    if trace.rate_hz:
        guarded = Timing.paced(1000 / trace.rate_hz).guard(search, continuous=False)[0] or search
    p = _p_value(trace, guarded)
    if p is None or trace.residual_noise_nv is None:
        return replace(trace, response="untested")
    if p <= _PRESENT_P:
        locked = trace.rate_hz and guarded is search
        return replace(trace, response="present", notes=trace.notes + (_LOCKED,) * bool(locked))
    absent = p > _ABSENT_P and search.covered_by(trace.time_ms) and _surely_quiet(trace)
    return replace(trace, response="absent" if absent else "inconclusive")


def _surely_quiet(trace: Trace) -> bool:
    """The fewer samples of the noise there are, the more it may have been underrated."""
    rows_uv = noise_rows_uv(trace)
    if rows_uv is None or trace.residual_noise_nv is None:
        return False
    at_most_nv = trace.residual_noise_nv * (1 + 0.5 / np.sqrt(len(rows_uv)))
    return bool(at_most_nv <= expect.quiet_nv(trace))


def _p_value(trace: Trace, search: Search) -> float | None:
    rows_uv = noise_rows_uv(trace)
    if rows_uv is None or not search.fits(trace.time_ms):
        return None
    evidence, inside = Evidence(trace.time_ms, search), search.samples(trace.time_ms)
    rows_uv = rows_uv[:, trace.time_ms >= min(_NOISE_FROM_MS, search.window_ms[0])]
    covariance, stretches = _covariance(rows_uv, evidence.projection[inside])
    if not covariance.any():
        return None
    degrees = evidence.dimensions * (1 + stretches)
    return evidence.p_value(trace.uv @ evidence.projection, covariance, degrees)


def _covariance(rows_uv: np.ndarray, projection: np.ndarray) -> tuple[np.ndarray, float]:
    """Of the projected noise, taken as stationary; and how many windows' worth it rests on.

    One pair of buffers is too little for a whole covariance, so it goes by a smoothed spectrum.
    """
    length, samples = len(projection), rows_uv.shape[1]
    stretches = rows_uv.size / length
    size = 2 * samples
    taper = np.sin(np.pi * np.minimum(np.linspace(0.01, 4.99, samples), 0.5)) ** 2
    taper = np.minimum(taper, taper[::-1])
    centred_uv = (rows_uv - rows_uv.mean(axis=1, keepdims=True)) * taper
    # Differences flatten the steep spectrum of EEG, so that smoothing does not smear it.
    step = np.hypot(np.arange(samples + 1) / size, 1.5 / length) ** 2
    power = (np.abs(np.fft.rfft(centred_uv, size)) ** 2).mean(axis=0) / (taper @ taper)
    width = _SMOOTHING * size / length / np.sqrt(stretches)
    power = gaussian_filter1d(power * step, width, mode="mirror") / step
    gains = np.fft.rfft(projection, size, axis=0)
    return 2 * ((gains.conj().T * power) @ gains).real / size, stretches
