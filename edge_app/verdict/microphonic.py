"""Whether there is a microphonic: ringing that follows the polarity, and that a clamp stops."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edge_app.condition import Condition
from edge_app.dsp.filter import Band
from edge_app.verdict.terms import Response
from stimuli.levels import Transducer

# What is kept of each polarity. The earphone's field comes before 0 ms, ahead of its sound.
SPAN_MS = (-2.0, 6.0)
# Stored noise is given on the shapes that these three define, so they are part of the format.
_WINDOW_MS = (0.2, 4.2)
_BAND_HZ = (750, 2500)
_TREND_DEGREE = 4

_FEWEST_SWEEPS = 200
_CHANCE_PRESENT, _CHANCE_HINT = 1e-6, 1e-3
_SDS = 2.33
# The share that a clamp may leave. An artefact that changes a little between the runs leaves more.
_MOST_LEFT = 0.5
_SMALLEST_UV = 0.04
# From peak to trough. Ringing that dies away within the window has about a fifth of that as RMS.
ABSENT_UV = 0.15
_ABSENT_RMS_UV = ABSENT_UV / 5
_ABSENT_FROM_NHL_DB = 80.0
_HIGH_NHL_DB = 70.0
# Under this, what comes before 0 ms is too near the noise to compare between the runs.
_PLAIN_ARTEFACT_UV = 0.3
_MOST_ARTEFACT_CHANGE = 2.0

_NO_TUBE = (
    "Headphones have no tube to clamp, and their artefact lies on the microphonic. Use inserts."
)
_OUTSIDE = "The polarity of an outside stimulator is unknown. Use the unit's own sound."
_NO_CLAMPED_RUN = "There is no run with the tube clamped, which tells it from artefact. Repeat it."
_NO_CLICK = "It is sought for clicks only. Repeat it with clicks."
_TOO_FEW = f"Each run needs at least {_FEWEST_SWEEPS} sweeps. Repeat it with more."
_NO_NOISE = "The noise of the sweeps is unknown. Record it again."
_MOVED = (
    "The stimulus artefact changed between the runs, so the earphone or a lead has moved. "
    "Repeat it, and touch only the tube."
)
_STAYS = (
    "What follows the polarity stays when the tube is clamped: it is artefact, or the clamp did "
    "not hold. Check the clamp, move the earphone away from the leads, and repeat it."
)
_NOISY = "There is too much noise. Settle the patient, and repeat it with more sweeps."
_SOFT = f"None was found, but that counts only from {_ABSENT_FROM_NHL_DB:g} dB nHL."
PICKUP = (
    "There are waves with the tube clamped too, so those of the open run may be pick-up. "
    "Check the clamp, and move the leads away from the earphone."
)


class Doubts(NamedTuple):
    """With a `fault` nothing can be told. With a `blur`, a microphonic may be hidden."""

    fault: str | None = None
    blur: str | None = None


class Run(NamedTuple):
    """`following_uv` is half of condensation less rarefaction.

    `noise_uv2` is the covariance of its noise, on `shapes`.
    """

    time_ms: np.ndarray
    following_uv: np.ndarray
    noise_uv2: np.ndarray
    sweeps: int
    doubts: Doubts = Doubts()


class Finding(NamedTuple):
    """`amplitude_uv` is from peak to trough, of one polarity. `reason` says why it is untold."""

    present: bool | None
    amplitude_uv: float | None = None
    reason: str | None = None


def shapes(time_ms: np.ndarray) -> np.ndarray:
    """Samples × orthonormal shapes that span the band within the window.

    They are blind to any smooth trend, such as the filter's recovery from the artefact.
    """
    inside = _in_window(time_ms)
    count = int(inside.sum())
    step_hz = 500 / (_WINDOW_MS[1] - _WINDOW_MS[0])
    orders = np.arange(_BAND_HZ[0] // step_hz, min(_BAND_HZ[1] // step_hz + 1, count - 1))
    basis = np.zeros((len(time_ms), len(orders)))
    if len(orders):
        x = (np.arange(count) + 0.5) / count
        trends = np.polynomial.legendre.legvander(2 * x - 1, _TREND_DEGREE)
        q, r = np.linalg.qr(np.hstack([trends, np.cos(np.pi * np.outer(x, orders))]))
        basis[inside] = (q * np.sign(np.diag(r)))[:, _TREND_DEGREE + 1 :]
    return basis


def doubts_of(
    band: Band, sample_rate_hz: int, transducer: Transducer, *, ttl: bool, external: bool
) -> Doubts:
    """What the unit's settings take from the test."""
    if external:
        return Doubts(_OUTSIDE)
    if transducer != "insert":
        return Doubts(_NO_TUBE)
    if sample_rate_hz < 3 * _BAND_HZ[1]:
        return Doubts(blur=_hidden("this sample rate", "Use 8000 Hz or more"))
    if band.low_pass_hz < _BAND_HZ[1] or band.high_pass_hz > _BAND_HZ[0] / 2:
        return Doubts(blur=_hidden("this filter", "Record from 100 to 3000 Hz"))
    if ttl:
        return Doubts(blur=_hidden("the TTL trigger's jitter", "Use the loop-back"))
    return Doubts()


def _hidden(cause: str, remedy: str) -> str:
    return f"None was found, but {cause} could hide one. {remedy}."


def judge_microphonic(heard: Run, clamped: Run | None, condition: Condition) -> Finding:
    from scipy.special import chdtri

    if reason := _obstacle(heard, clamped, condition):
        return Finding(None, reason=reason)
    assert clamped
    basis = shapes(heard.time_ms)
    count = basis.shape[1]
    own, left = heard.following_uv @ basis, clamped.following_uv @ basis
    # Sizes are measured against the noise, so that a steady tone costs only its own frequency.
    metric = np.linalg.inv(heard.noise_uv2)
    power = float(own @ metric @ own)
    stopped = own - left
    stopped_power = float(stopped @ np.linalg.solve(heard.noise_uv2 + clamped.noise_uv2, stopped))
    found = power >= chdtri(count, _CHANCE_PRESENT)
    stays = left @ np.linalg.solve(clamped.noise_uv2, left) >= chdtri(count, _CHANCE_HINT)
    # The difference has twice the noise, so the open run by itself shows a faint one sooner.
    hint = max(stopped_power, 0 if stays else power) >= chdtri(count, _CHANCE_HINT)
    change = _artefact_uv(heard) / _artefact_uv(clamped)
    if not 1 / _MOST_ARTEFACT_CHANGE <= change <= _MOST_ARTEFACT_CHANGE:
        return Finding(None, reason=_MOVED)
    if found and _share_left(own, left, metric, clamped.noise_uv2) * max(change, 1) <= _MOST_LEFT:
        # What is mostly noise is shrunk, or it would add to the size.
        each_uv2 = (power - count) / np.trace(metric)
        cleaned = each_uv2 * np.linalg.solve(each_uv2 * np.eye(count) + heard.noise_uv2, own)
        if (amplitude_uv := float(np.ptp(basis @ cleaned))) >= _SMALLEST_UV:
            return Finding(True, round(amplitude_uv, 3))
    most_uv2 = _most_power_uv2(own, heard.noise_uv2) / _in_window(heard.time_ms).sum()
    if not hint and math.sqrt(most_uv2) <= _ABSENT_RMS_UV:
        soft = (condition.hearing_level_db or 0) < _ABSENT_FROM_NHL_DB
        reason = _SOFT if soft else heard.doubts.blur
        return Finding(None if reason else False, reason=reason)
    return Finding(None, reason=_STAYS if stays else _NOISY)


def is_pickup(heard: Response | None, clamped: Response | None) -> bool:
    """No brainstem answers a sound that the clamp keeps from it."""
    return heard == clamped == "present"


def calls_for_test(recordings: Iterable[tuple[float | None, bool | None]]) -> bool:
    """Whether one ear should have the test: no wave V to a loud sound, and none to any other.

    Each recording is its level in dB nHL and whether it has a wave V, or None if that is open.
    """
    told = [(level_db or 0, heard) for level_db, heard in recordings if heard is not None]
    return not any(heard for _, heard in told) and any(db >= _HIGH_NHL_DB for db, _ in told)


def _obstacle(heard: Run, clamped: Run | None, condition: Condition) -> str | None:
    if fault := heard.doubts.fault or (clamped and clamped.doubts.fault):
        return fault
    if not (condition.stimulus or "").startswith("click"):
        return _NO_CLICK
    if clamped is None or not np.array_equal(heard.time_ms, clamped.time_ms):
        return _NO_CLAMPED_RUN
    if min(heard.sweeps, clamped.sweeps) < _FEWEST_SWEEPS:
        return _TOO_FEW
    count = shapes(heard.time_ms).shape[1]
    for run in (heard, clamped):
        if not count or run.noise_uv2.shape != (count, count):
            return _NO_NOISE
        powers_uv2 = np.linalg.eigvalsh(run.noise_uv2)
        if powers_uv2[0] <= max(1e-12 * powers_uv2[-1], 1e-18):
            return _NO_NOISE
    return None


def _share_left(
    own: np.ndarray, left: np.ndarray, metric: np.ndarray, left_noise: np.ndarray
) -> float:
    """The size of the clamped run over the open one's: at most in that shape, or else in any."""
    shape = metric @ own
    power = own @ shape - len(own)
    alike = (abs(left @ shape) + _SDS * math.sqrt(shape @ left_noise @ shape)) / power
    left_power = left @ metric @ left - np.trace(metric @ left_noise)
    return max(float(alike), math.sqrt(max(left_power, 0) / power))


def _most_power_uv2(measured: np.ndarray, noise_uv2: np.ndarray) -> float:
    """An upper bound on the power that lies under the noise, whatever its shape."""
    powers = np.linalg.eigvalsh(noise_uv2)
    estimate = max(float(measured @ measured - powers.sum()), 0.0)
    # Solves bound = estimate + _SDS × the SD that the estimate would have at that bound.
    half = 2 * _SDS**2 * powers.max()
    spread = half**2 + 2 * half * estimate + 2 * _SDS**2 * np.sum(powers**2)
    return float(estimate + half + math.sqrt(spread))


def _in_window(time_ms: np.ndarray) -> np.ndarray:
    return (time_ms >= _WINDOW_MS[0]) & (time_ms < _WINDOW_MS[1])


def _artefact_uv(run: Run) -> float:
    before_uv = run.following_uv[run.time_ms < 0]
    return max(float(np.ptp(before_uv)) if len(before_uv) else 0.0, _PLAIN_ARTEFACT_UV)
