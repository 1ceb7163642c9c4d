"""Traces as clinicians stack them: a row for each level, with its repeats laid over each other."""

from collections.abc import Sequence
from typing import NamedTuple

from edge_app.analysis.pool import pool
from edge_app.analysis.result import Result, Threshold, TraceResult, Waves
from edge_app.analysis.series import series_key
from edge_app.analysis.trace import Trace
from edge_app.verdict.terms import Response


class Row(NamedTuple):
    """`whole` is the only one of `traces`, or their pool. The findings are its."""

    traces: list[TraceResult]
    whole: Trace
    response: Response
    waves: Waves

    @property
    def first(self) -> TraceResult:
        return self.traces[0]


class Stack(NamedTuple):
    """The loudest row first."""

    rows: list[Row]
    threshold: Threshold | None

    @property
    def first(self) -> TraceResult:
        return self.rows[0].first

    def is_threshold(self, row: Row) -> bool:
        found = self.threshold
        found_db = found.threshold_db if found and not found.crossover_risk else None
        return found_db is not None and row.whole.level_db == found_db


class Point(NamedTuple):
    level_db: float
    latency_ms: float
    doubtful: bool


def stacks_of(result: Result) -> list[Stack]:
    """In the order of the input, but with the contralateral traces last."""
    repeats = {found.traces[0]: found for found in result.repeats}
    later = {position for found in result.repeats for position in found.traces[1:]}
    series: dict[object, list[Row]] = {}
    for position, trace in enumerate(result.traces):
        if position in later or not trace.curve:
            continue
        row = Row([trace], trace.to_trace(), trace.response, trace.waves)
        if found := repeats.get(position):
            members = [result.traces[k] for k in found.traces]
            whole = pool([member.to_trace().as_recorded() for member in members])[0]
            row = Row(members, whole, found.response, found.waves)
            if ruled := [member for member in members if member.automatic_response]:
                row = row._replace(response=ruled[-1].response, waves=ruled[-1].waves)
        series.setdefault(position if trace.level_db is None else series_key(trace), []).append(row)
    parts = [
        sorted(part, key=lambda row: -(row.whole.level_db or 0))
        for rows in series.values()
        # Traces at one level that are no repeats, as at different rates, make no series.
        for part in ([rows] if len({r.whole.level_db for r in rows}) > 1 else [[r] for r in rows])
    ]
    stacks = [Stack(rows, _threshold_of(rows[0].first, result)) for rows in parts]
    return sorted(stacks, key=lambda stack: stack.first.contralateral)


def _threshold_of(trace: TraceResult, result: Result) -> Threshold | None:
    for found in () if trace.contralateral else result.thresholds:
        labels = (found.ear, found.stimulus, found.level_scale)
        if labels == (trace.ear, trace.stimulus, trace.level_scale) and found.step in (
            None,
            trace.step,
        ):
            return found
    return None


def wave_v_points(stack: Stack) -> list[Point]:
    """At levels as the traces state them."""
    return [
        Point(row.whole.level_db, five.latency_ms, five.doubtful)
        for row in stack.rows
        if (five := row.waves["V"]) and row.whole.level_db is not None
    ]


def normal_band(traces: Sequence[TraceResult]) -> list[tuple[float, float, float]]:
    """Wave V's (level, lowest ms, highest ms) by the norms that these traces were judged by."""
    limits = {}
    for trace in traces:
        if trace.norms and trace.level_db is not None and trace.hearing_level_db is not None:
            if band := trace.norms.wave_v_band:
                return [(db + trace.level_db - trace.hearing_level_db, *ms) for db, *ms in band]  # type: ignore[misc]
            if (limit := trace.norms.limits.get("V")) and limit.low is not None:
                limits[trace.level_db] = (trace.level_db, limit.low, limit.high)
    band = sorted(limits.values())
    # Limits for one level alone are given some width, or they would not show.
    return [(band[0][0] + db, *band[0][1:]) for db in (-2, 2)] if len(band) == 1 else band
