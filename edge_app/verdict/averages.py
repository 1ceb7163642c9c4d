"""Whether an average holds a response, judged by its A/B buffers or its repeats."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge_app.condition import Condition
from edge_app.verdict.bank import bank_for
from edge_app.verdict.evidence import Evidence
from edge_app.verdict.limits import ABSENT_NV, is_absent
from edge_app.verdict.search import Search
from edge_app.verdict.terms import Response
from edge_app.verdict.timing import Timing

# A single look keeps the detector's budget at far lower odds than many looks do.
_LOG_PRESENT_ODDS = math.log(30)
# Near threshold, much of a wide-band average is the slow waves of earlier stimuli, which overlap
# into a sine at the stimulus rate. No PASS rests on an average, so they may count.
_LOWEST_TONE_HZ = 100.0
# The stimulus artefact may differ between the buffers, and is no noise in the response.
NOISE_FROM_MS = 1.0
_LOCKED = "The stimulus rate locks to the mains, so harmonics of hum could look like a response."


@dataclass(frozen=True)
class Average:
    """`noise_uv` holds independent samples of the noise left in `uv`, one a row."""

    time_ms: np.ndarray
    uv: np.ndarray
    noise_uv: np.ndarray | None


class Finding(NamedTuple):
    response: Response
    excludes_nv: float | None = None
    notes: tuple[str, ...] = ()


def judge_average(average: Average, condition: Condition, search: Search) -> Finding:
    guarded = search
    if condition.rate_hz:
        timing = Timing.paced(1000 / condition.rate_hz)
        guarded = timing.guard(search, continuous=False)[0] or search
    evidence = _evidence(average, replace(guarded, lowest_tone_hz=_LOWEST_TONE_HZ))
    if evidence is None:
        return Finding("untested")
    if evidence.log_odds >= _LOG_PRESENT_ODDS:
        return Finding("present", notes=(_LOCKED,) * bool(condition.rate_hz and guarded is search))
    if not search.covered_by(average.time_ms):
        return Finding("inconclusive")
    absent = is_absent(evidence, ABSENT_NV * search.size_scale)
    return Finding("absent" if absent else "inconclusive", evidence.excludes_nv)


def _evidence(average: Average, search: Search) -> Evidence | None:
    if average.noise_uv is None or not search.fits(average.time_ms):
        return None
    bank = bank_for(average.time_ms, search)
    rows_uv = bank.binned(average.noise_uv)
    rows_uv -= rows_uv.mean(axis=1, keepdims=True)
    if not rows_uv.any():
        return None
    covariance = rows_uv.T @ rows_uv / len(rows_uv)
    return Evidence(bank, search, bank.binned(average.uv[None])[0], covariance, len(rows_uv))
