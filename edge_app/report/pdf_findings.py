"""The body of a diagnostic or threshold report: findings, curves, values and remarks."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.against_norms import Measure, measures
from edge_app.analysis.audiogram import audiogram_of, listed_thresholds
from edge_app.analysis.result import Result, TraceResult
from edge_app.report import pdf_latency, wording
from edge_app.report.pdf_audiogram import draw_audiogram, draw_trains
from edge_app.report.pdf_curves import Lane, average_lane, draw_lanes, first_panel_mm
from edge_app.report.pdf_microphonic import draw_polarities
from edge_app.report.sheet import GREY, Sheet
from edge_app.report.stacks import Row, Stack, stacks_of, wave_v_points

_TRACES_ACROSS = 4
_TALLEST_CHART_MM = 56.0
_THIN = "Thin curves are the repeats, or the A and B halves. Vertex-positive is up."
_BAND = "The band is wave V's normal range; ○ is the right ear and × the left."


def draw_findings(sheet: Sheet, result: Result) -> None:
    traces = [result.traces[position] for position in wording.reading_order(result)]
    if chart := audiogram_of(result.thresholds):
        draw_audiogram(sheet, chart)
    if lines := wording.findings(result, charted=False):
        sheet.heading("Findings")
    for line in lines:
        sheet.paragraph(line, size_pt=9.5)
    if rulings := wording.rulings(result):
        sheet.heading("Overruled")
        sheet.paragraph("\n".join(rulings))
    if not traces:
        return
    series = wording.goal_of(result) == "threshold"
    draw_polarities(sheet, result)
    if chart and listed_thresholds(result.thresholds) != result.thresholds:
        draw_trains(sheet, result, chart)
    _curves(sheet, result, series=series)
    traces = [t for t in traces if t.automatic_waves or not (series and t.contralateral)]
    judged = [t for t in traces if (t.abnormal or not series) and _has_values(t)]
    # A routine exam's few traces have their sweeps and noise in the table of values.
    routine = not series and len(traces) <= _TRACES_ACROSS
    if not routine:
        sheet.heading("Recordings", keep_mm=20)
        head = ("Trace", "Level", "Sweeps", "Rejected", "Noise", "Response", "V", "V size")
        sheet.grid([head, *map(_recording_row, traces)], (8.5, 7, 3.2, 3.6, 3, 7, 4, 3.5))
    if listed := traces if routine else judged:
        sheet.heading("Values and their normal ranges", keep_mm=55)
        for first in range(0, len(listed), _TRACES_ACROSS):
            _values(sheet, listed[first : first + _TRACES_ACROSS], with_recording=routine)
        sources = ", ".join(dict.fromkeys(t.norms.source for t in listed if t.norms))
        norms = f"Ranges are from {sources}. {wording.FLAGS}" if sources else wording.NO_NORMS
        sheet.paragraph(norms, size_pt=7, colour=GREY)
    if remarks := wording.remarks(result, with_rulings=False):
        sheet.heading("Remarks")
        for remark in remarks:
            sheet.paragraph(remark)


def _curves(sheet: Sheet, result: Result, *, series: bool) -> None:
    """A search is drawn for each stimulus in turn."""
    blocks: dict[str | None, list[Stack]] = {}
    for stack in stacks_of(result):
        if stack.threshold and stack.threshold not in listed_thresholds(result.thresholds):
            continue
        hidden = series and stack.first.contralateral
        rows = [
            row
            for row in stack.rows
            if any(t.sweeps and (t.automatic_waves or not hidden) for t in row.traces)
        ]
        if rows:
            key = stack.first.stimulus if series else None
            blocks.setdefault(key, []).append(stack._replace(rows=rows))
    charted = False
    for stimulus, stacks in blocks.items():
        lanes = [_lane(stack, row) for stack in stacks for row in stack.rows]
        lane_mm = 30 if len(lanes) == 1 else 20 if len(lanes) <= 4 else 15
        height_mm = first_panel_mm(lanes, lane_mm)
        marked = [s for s in stacks if wave_v_points(s) and not s.first.contralateral]
        # One chart has one band, and so one kind of sound.
        chart = len({(s.first.stimulus, s.first.level_scale) for s in marked}) == 1
        sheet.heading(", ".join(filter(None, ["Curves", stimulus])), keep_mm=height_mm)
        if chart:
            pdf_latency.draw_latencies(sheet, marked, sheet.y, min(height_mm, _TALLEST_CHART_MM))
        draw_lanes(sheet, lanes, lane_mm, spare_mm=pdf_latency.WIDTH_MM * chart)
        charted |= chart and any(stack.first.norms for stack in marked)
    changed = any(trace.automatic_waves for trace in result.traces)
    doubt = any(w.doubtful for t in result.traces for w in t.waves.values() if w)
    marks = wording.CHANGED_MARKS if changed else "All marks are automatic."
    notes = [_THIN, marks, *[wording.DOUBTFUL] * doubt, *[_BAND] * charted]
    if blocks:
        sheet.paragraph(" ".join(notes), size_pt=7, colour=GREY)


def _lane(stack: Stack, row: Row) -> Lane:
    lane = average_lane(row.first, row.first.name)
    if len(row.traces) > 1:
        whole, shown = row.whole, row.whole.time_ms >= 0
        repeats = [trace.to_trace() for trace in row.traces]
        lane = lane._replace(
            title=f"{row.first.name} ×{len(repeats)}",
            time_ms=whole.time_ms[shown],
            uv=whole.uv[shown],
            faint=[np.interp(whole.time_ms[shown], t.time_ms, t.uv) for t in repeats],
            marked=next(
                (trace for trace in row.traces if trace.automatic_waves),
                row.first.model_copy(update={"waves": row.waves}),
            ),
        )
    return lane._replace(threshold=stack.is_threshold(row))


def _recording_row(trace: TraceResult) -> tuple[str, ...]:
    five = trace.waves["V"]
    star = "*" * wording.is_operators(trace, "V")
    return (
        trace.name,
        wording.level(trace) or "-",
        str(trace.sweeps),
        str(trace.rejected),
        wording.noise(trace.residual_noise_nv),
        wording.response(trace, in_full=True),
        (f"{five.latency_ms:.2f} ms{'?' * five.doubtful}" if five else "-") + star,
        _size(trace),
    )


def _size(trace: TraceResult) -> str:
    return f"{five.amplitude_uv:.2f} µV" if (five := trace.waves["V"]) else "-"


def _has_values(trace: TraceResult) -> bool:
    return bool(trace.abnormal or trace.automatic_waves or any(trace.waves.values()))


def _values(sheet: Sheet, traces: Sequence[TraceResult], *, with_recording: bool) -> None:
    columns = [{measure.name: measure for measure in measures(trace)} for trace in traces]
    rows = [["", *(part for trace in traces for part in (trace.name, "normal"))]]
    names = dict.fromkeys(name for column in columns for name in column)
    for name in names if any(map(_has_values, traces)) else ():
        pairs = (_value(t, column.get(name)) for t, column in zip(traces, columns, strict=True))
        rows.append([name, *(part for pair in pairs for part in pair)])
    if with_recording:
        recording: dict[str, list[tuple[str, str]]] = {
            "Response": [(wording.response(t, in_full=True), t.level_text or "") for t in traces],
            "V size": [(_size(t), f"noise {wording.noise(t.residual_noise_nv)}") for t in traces],
            "Sweeps": [(str(t.sweeps), f"{t.rejected} rejected") for t in traces],
        }
        rows += [[name, *(c for pair in cells for c in pair)] for name, cells in recording.items()]
    sheet.make_room(4.4 * len(rows))
    sheet.grid(rows, [11, *[10, 10] * len(traces)])


def _value(trace: TraceResult, measure: Measure | None) -> tuple[str, str]:
    if measure is None:
        return "", ""
    return wording.measure_cells(trace, measure)
