"""Lays out an exam's curves for SVG, all on one scale, so that they can be compared."""

import math
from typing import NamedTuple

from edge_app.fleet.messages import Curve, Trace

# The drawing area. The template puts a margin around it.
_WIDTH, _HEIGHT = 400, 160
_SMALLEST_RANGE_UV = 0.25


class Chart(NamedTuple):
    """`marks` are (wave, x, y), `ticks` are (ms, x), and the top edge is at `range_uv`."""

    points: str
    marks: list[tuple[str, float, float]]
    ticks: list[tuple[float, float]]
    range_uv: float


def charts(traces: list[Trace]) -> list[Chart | None]:
    peak_uv = max((abs(uv) for t in traces if t.curve for uv in t.curve.uv), default=0)
    range_uv = round_up(max(peak_uv, _SMALLEST_RANGE_UV))
    return [_chart(trace, trace.curve, range_uv) if trace.curve else None for trace in traces]


def _chart(trace: Trace, curve: Curve, range_uv: float) -> Chart | None:
    span_ms, last = curve.end_ms - curve.start_ms, len(curve.uv) - 1
    if last < 1 or span_ms < 0.01:
        return None

    def x_of(time_ms: float) -> float:
        return round(_WIDTH * (time_ms - curve.start_ms) / span_ms, 1)

    ys = [round(_HEIGHT / 2 * (1 - uv / range_uv), 1) for uv in curve.uv]
    marks: list[tuple[str, float, float]] = [
        (name + "?" * wave.doubtful, x, ys[round(x / _WIDTH * last)])
        for name, wave in trace.waves.items()
        if wave and 0 <= (x := x_of(wave.latency_ms)) <= _WIDTH
    ]
    step_ms = round_up(span_ms / 8)
    steps = range(math.ceil(curve.start_ms / step_ms), math.floor(curve.end_ms / step_ms) + 1)
    points = " ".join(f"{_WIDTH * n / last:.1f},{y}" for n, y in enumerate(ys))
    return Chart(points, marks, [(n * step_ms, x_of(n * step_ms)) for n in steps], range_uv)


def round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(m * decade for m in (1, 2, 2.5, 5, 10) if m * decade >= value)
