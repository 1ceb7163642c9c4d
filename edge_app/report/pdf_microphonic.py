"""The two polarities laid over one another, the clamped run beside the open one."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.microphonic import clamped_runs
from edge_app.analysis.result import Result, TraceResult
from edge_app.report.pdf_curves import EAR_COLOURS
from edge_app.report.sheet import GREY, INK, RULE, Sheet

_HEIGHT_MM, _AXIS_MM, _GAP_MM, _BAR_MM = 30.0, 6.0, 4.0, 13.0
_LEAST_SPAN_UV = 0.5
_BARS_UV = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
_KEY = (
    "Condensation is in colour and rarefaction black. A microphonic is mirrored between them, and "
    "goes when the tube is clamped. What lies before 0 ms is the earphone's artefact, cut off "
    "where it is large."
)


def draw_polarities(sheet: Sheet, result: Result) -> None:
    rows = [
        [result.traces[k] for k in pair if k is not None]
        for pair in clamped_runs(result.traces).items()
    ]
    if not rows:
        return
    sheet.heading("Polarities", keep_mm=_HEIGHT_MM + _AXIS_MM)
    span_uv = max(_LEAST_SPAN_UV, *(_span_uv(trace) for row in rows for trace in row))
    for row in rows:
        _draw_row(sheet, row, (_HEIGHT_MM - 5) / span_uv)
    sheet.paragraph(_KEY, size_pt=7, colour=GREY)


def _span_uv(trace: TraceResult) -> float:
    assert trace.polarities
    after = np.array(trace.polarities.time_ms) >= 0
    return float(np.ptp(trace.polarities.curves_uv[:, after])) if after.any() else 0.0


def _draw_row(sheet: Sheet, traces: Sequence[TraceResult], mm_per_uv: float) -> None:
    sheet.make_room(_HEIGHT_MM + _AXIS_MM)
    top, width_mm = sheet.y, (sheet.epw - _BAR_MM - _GAP_MM) / 2
    bottom = top + _HEIGHT_MM
    for column, trace in enumerate(traces):
        left = sheet.l_margin + column * (width_mm + _GAP_MM)
        _draw_panel(sheet, trace, (left, top, width_mm), mm_per_uv)
    fitting = [uv for uv in _BARS_UV if uv * mm_per_uv <= _HEIGHT_MM / 2]
    bar_uv = max(fitting, default=_BARS_UV[0])
    x = sheet.l_margin + len(traces) * (width_mm + _GAP_MM) - _GAP_MM + 1.5
    sheet.ink(INK, 0.3)
    sheet.line(x, bottom, x, bottom - bar_uv * mm_per_uv)
    sheet.pen(6.5, colour=GREY)
    sheet.text(x + 0.8, bottom, f"{bar_uv} µV")
    sheet.set_y(bottom + _AXIS_MM)


def _draw_panel(
    sheet: Sheet, trace: TraceResult, box: tuple[float, float, float], mm_per_uv: float
) -> None:
    assert trace.polarities
    (left, top, width_mm), bottom = box, box[1] + _HEIGHT_MM
    time_ms, curves_uv = np.array(trace.polarities.time_ms), trace.polarities.curves_uv
    xs = left + width_mm * (time_ms - time_ms[0]) / np.ptp(time_ms)
    sheet.pen(6.5, colour=GREY)
    sheet.ink(RULE, 0.1)
    sheet.line(left, bottom, left + width_mm, bottom)
    for ms in range(int(time_ms[0]) + 1, int(time_ms[-1]) + 1):
        x, label = float(np.interp(ms, time_ms, xs)), "0 ms" if ms == 0 else str(ms)
        sheet.line(x, top, x, bottom)
        sheet.text(x - sheet.get_string_width(label) / 2, bottom + 3, label)
    middle_uv = np.median(curves_uv)
    ys = (top + _HEIGHT_MM / 2 + 1.5 - (curves_uv - middle_uv) * mm_per_uv).clip(top + 3, bottom)
    colour = EAR_COLOURS[trace.side]
    for y, ink in ((ys[1], INK), (ys[0], colour)):
        sheet.ink(ink, 0.3)
        sheet.polyline(list(zip(xs.tolist(), y.tolist(), strict=True)))
    sheet.pen(7, bold=True, colour=colour)
    sheet.set_xy(left, top)
    sheet.cell(width_mm, 3, sheet.drawable(f"{trace.name}, {trace.level_text}"), align="R")
