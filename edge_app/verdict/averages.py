"""Whether an average holds a response, judged by its A/B buffers or its repeats."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from edge_app.condition import Condition
from edge_app.verdict.evidence import Evidence
from edge_app.verdict.quiet import quiet_nv
from edge_app.verdict.search import Search
from edge_app.verdict.terms import Response
from edge_app.verdict.timing import Timing

# The noise model is only a model, so this is well inside the detector's budget.
_PRESENT_P = 2e-4
# With more of a hint than this, a quiet recording is still not called absent.
_ABSENT_P = 0.05
# The stimulus artefact may differ between the buffers, and is no noise in the response.
NOISE_FROM_MS = 1.0
_SMOOTHING = 2.5
_LOCKED = "The stimulus rate locks to the mains, so harmonics of hum could look like a response."


@dataclass(frozen=True)
class Average:
    """`noise_uv` holds independent samples of the noise left in `uv`, one a row."""

    time_ms: np.ndarray
    uv: np.ndarray
    noise_uv: np.ndarray | None
    residual_noise_nv: float | None


def judge_average(
    average: Average, condition: Condition, search: Search
) -> tuple[Response, tuple[str, ...]]:
    """The response, and any notes on it."""
    guarded = search
    if condition.rate_hz:
        timing = Timing.paced(1000 / condition.rate_hz)
        guarded = timing.guard(search, continuous=False)[0] or search
    p = _p_value(average, guarded)
    if p is None or average.noise_uv is None or average.residual_noise_nv is None:
        return "untested", ()
    if p <= _PRESENT_P:
        return "present", (_LOCKED,) * bool(condition.rate_hz and guarded is search)
    # The fewer samples of the noise there are, the more it may have been underrated.
    at_most_nv = average.residual_noise_nv * (1 + 0.5 / np.sqrt(len(average.noise_uv)))
    quiet = at_most_nv <= quiet_nv(condition) and search.covered_by(average.time_ms)
    return "absent" if p > _ABSENT_P and quiet else "inconclusive", ()


def _p_value(average: Average, search: Search) -> float | None:
    rows_uv = average.noise_uv
    if rows_uv is None or not search.fits(average.time_ms):
        return None
    evidence, inside = Evidence(average.time_ms, search), search.samples(average.time_ms)
    rows_uv = rows_uv[:, average.time_ms >= min(NOISE_FROM_MS, search.window_ms[0])]
    covariance, stretches = _covariance(rows_uv, evidence.projection[inside])
    if not covariance.any():
        return None
    degrees = evidence.dimensions * (1 + stretches)
    return evidence.p_value(average.uv @ evidence.projection, covariance, degrees)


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
