"""Pairs each open run with its clamped one, and finds the ears that call for the test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_app.analysis import whose_ear
from edge_app.analysis.polarities import Microphonic
from edge_app.analysis.result import Result, TraceResult
from edge_app.analysis.ruled_thresholds import series_of
from edge_app.analysis.trace import Trace
from edge_app.verdict.microphonic import (
    PICKUP,
    Doubts,
    Run,
    calls_for_test,
    is_pickup,
    judge_microphonic,
)
from stimuli.levels import SIDES, Side


def without_pickup(traces: Sequence[Trace]) -> list[Trace]:
    """A response that outlasts the clamp is left open, unless an operator has ruled on it."""
    checked = list(traces)
    for position, control in clamped_runs(traces).items():
        trace = traces[position]
        if control is None or trace.automatic_response:
            continue
        if is_pickup(trace.response, traces[control].response):
            checked[position] = replace(
                trace, response="inconclusive", notes=(*trace.notes, PICKUP)
            )
    return checked


def with_microphonics(traces: Sequence[TraceResult]) -> list[TraceResult]:
    results = list(traces)
    for position, control in clamped_runs(traces).items():
        trace = traces[position]
        heard = _run(trace)
        assert heard
        found = judge_microphonic(heard, None if control is None else _run(traces[control]), trace)
        microphonic = Microphonic(present=found.present, amplitude_uv=found.amplitude_uv)
        results[position] = trace.model_copy(
            update={"microphonic": microphonic, "microphonic_reason": found.reason}
        )
    return results


def clamped_runs(traces: Sequence[Trace | TraceResult]) -> dict[int, int | None]:
    """The place of each open run that has its polarities, and that of its clamped run.

    That is its neighbour among the runs of its kind, and serves no other: the earphone may have
    been moved for a repeat.
    """
    kinds: dict[object, list[int]] = {}
    for position, t in enumerate(traces):
        if t.polarities and not t.contralateral:
            kind = (t.ear, t.side, t.stimulus, t.level_db, t.level_scale, t.rate_hz)
            kinds.setdefault(kind, []).append(position)
    pairs: dict[int, int | None] = {}
    for positions in kinds.values():
        step = -1 if traces[positions[0]].clamped else 1
        for at, position in enumerate(positions):
            if not traces[position].clamped:
                beside = positions[at + step : at + step + 1]
                pairs[position] = next((k for k in beside if traces[k].clamped), None)
    return dict(sorted(pairs.items()))


def ears_to_test(result: Result) -> list[Side]:
    """Those without a wave V at a high level, unless this was the test or a screening."""
    if any(trace.polarities or trace.clamped or trace.screen for trace in result.traces):
        return []
    disowned = _disowned(result)
    return [
        ear
        for ear in SIDES[::-1]
        if calls_for_test(
            (trace.hearing_level_db, _has_wave_v(trace))
            for position, trace in enumerate(result.traces)
            if position not in disowned
            if trace.ear in (ear, "both") and trace.side in (ear, None)
            if trace.population != "other"
        )
    ]


def _disowned(result: Result) -> set[int]:
    """The responses that may be the other ear's, or that their series' threshold has set aside."""
    traces, found = result.traces, result.thresholds
    positions = {k for k, trace in enumerate(traces) if whose_ear.NOTE in trace.notes}
    for threshold, series in zip(found, series_of(found, traces), strict=True):
        if threshold.crossover_risk or threshold.threshold_db is None:
            positions.update(series)
    return {k for k in positions if _has_wave_v(traces[k])}


def _has_wave_v(trace: TraceResult) -> bool | None:
    if trace.response == "absent" or ("V" in trace.abnormal and not trace.waves["V"]):
        return False
    return True if trace.response == "present" else None


def _run(trace: TraceResult) -> Run | None:
    if not (kept := trace.polarities):
        return None
    condensation_uv, rarefaction_uv = kept.curves_uv
    return Run(
        np.array(kept.time_ms),
        (condensation_uv - rarefaction_uv) / 2,
        np.array(kept.noise_uv2),
        trace.sweeps or 0,
        Doubts(kept.fault, kept.blur),
    )
