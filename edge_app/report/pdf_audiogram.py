"""The audiogram on paper: its chart, legend and table, and each train's curves by level."""

from typing import NamedTuple

import numpy as np

from edge_app.analysis import audiogram
from edge_app.analysis.audiogram import EARS, Audiogram, Point, frequency_text
from edge_app.analysis.result import Result, TraceResult
from edge_app.analysis.ruled_thresholds import series_of
from edge_app.report import wording
from edge_app.report.pdf_curves import EAR_COLOURS, bar_uv
from edge_app.report.sheet import ALERT, GREY, INK, RULE, Colour, Sheet

_WIDTH_MM, _HEIGHT_MM, _AXIS_MM = 92.0, 78.0, 8.0
_SYMBOL_MM, _ARROW_MM = 1.5, 3.6
# The ears stand a little apart, so that neither hides the other.
_APART_MM = {"right": -2.0, "left": 2.0}
_NORMAL = (236, 246, 240)
_ACROSS, _MOST_LANES = 4, 20
_LANE_MM, _HEAD_MM, _GAP_MM = 10.0, 7.5, 3.0
_CURVES = (
    "Levels are in dB nHL; M is the masking noise in dB SPL. Thin curves are the A and B halves. "
    "Vertex-positive is up. * is the operator's, and ? a doubtful mark."
)


def draw_audiogram(sheet: Sheet, chart: Audiogram) -> None:
    sheet.heading(audiogram.TITLE, keep_mm=_HEIGHT_MM + 30)
    frame = _Frame(sheet, chart, sheet.l_margin + _AXIS_MM, sheet.y + 5)
    frame.grid()
    for ear in EARS:
        sheet.ink(EAR_COLOURS[ear], 0.25)
        for low, high in chart.joined(ear):
            start, end = np.array(frame.place(low)), np.array(frame.place(high))
            clear = (end - start) / np.hypot(*(end - start)) * 1.5 * _SYMBOL_MM
            sheet.line(*(start + clear).tolist(), *(end - clear).tolist())
    for point in chart.points:
        if point.ehl_db is not None:
            frame.point(point)
    _legend(sheet, chart, frame.left + _WIDTH_MM + 10, frame.top)
    sheet.set_y(frame.top + _HEIGHT_MM + 3)
    head = [audiogram.UNIT, *map(frequency_text, chart.frequencies_hz)]
    rows = [
        [ear.capitalize(), *(chart.cell(ear, hz) for hz in chart.frequencies_hz)] for ear in EARS
    ]
    sheet.grid([head, *rows], [2, *[6] * len(chart.frequencies_hz)])
    for caution in chart.cautions:
        sheet.paragraph(caution, colour=ALERT)
    for footnote in chart.footnotes:
        sheet.paragraph(footnote)


class _Frame(NamedTuple):
    sheet: Sheet
    chart: Audiogram
    left: float
    top: float

    def x(self, frequency_hz: float) -> float:
        return self.left + _WIDTH_MM * self.chart.across(frequency_hz)

    def y(self, ehl_db: float) -> float:
        return self.top + _HEIGHT_MM * self.chart.down(ehl_db)

    def place(self, point: Point) -> tuple[float, float]:
        return self.x(point.frequency_hz) + _APART_MM[point.ear], self.y(point.ehl_db or 0)

    def grid(self) -> None:
        sheet, left, top = self.sheet, self.left, self.top
        sheet.set_fill_color(*_NORMAL)
        sheet.rect(left, top, _WIDTH_MM, self.y(audiogram.NORMAL_EHL_DB) - top, "F")
        sheet.ink(RULE, 0.15)
        sheet.pen(7, colour=GREY)
        for db in self.chart.ticks_db:
            sheet.line(left, self.y(db), left + _WIDTH_MM, self.y(db))
            sheet.text(left - 1.5 - sheet.get_string_width(str(db)), self.y(db) + 0.9, str(db))
        for hz in self.chart.frequencies_hz:
            sheet.line(self.x(hz), top, self.x(hz), top + _HEIGHT_MM)
            _centred(sheet, self.x(hz), top - 1.5, frequency_text(hz))
        sheet.ink(GREY, 0.2)
        sheet.rect(left, top, _WIDTH_MM, _HEIGHT_MM)

    def point(self, point: Point) -> None:
        sheet, (x, y) = self.sheet, self.place(point)
        colour = GREY if point.kind == "crossover" else EAR_COLOURS[point.ear]
        outward = 1 if point.ear == "left" else -1
        _sign(sheet, point.symbol, x, y, colour)
        if point.kind == "or better":
            _arrow(sheet, x, y - _SYMBOL_MM - 0.3, 0, -1)
        elif point.kind == "no response":
            _arrow(sheet, x + outward * _SYMBOL_MM, y + _SYMBOL_MM, 0.7 * outward, 0.7)
        elif point.absent_ehl_db is not None:
            _range(sheet, x, self.y(point.absent_ehl_db), y - _SYMBOL_MM)
        sheet.pen(8, bold=True, colour=colour)
        if point.beside:
            width_mm = sheet.get_string_width(point.beside)
            _centred(sheet, x + outward * (2.2 + width_mm / 2), y + 0.6, point.beside)


def _legend(sheet: Sheet, chart: Audiogram, left: float, top: float) -> None:
    sheet.set_y(top)
    for sign, meaning, ear in chart.legend:
        _sign(sheet, sign, left, sheet.y + 2, EAR_COLOURS[ear] if ear else GREY)
        sheet.pen(8)
        sheet.set_x(left + 4)
        sheet.multi_cell(0, 4, meaning, align="L")
        sheet.ln(1.6)
    sheet.pen(7, colour=GREY)
    sheet.set_x(left - _SYMBOL_MM)
    sheet.multi_cell(0, 4, audiogram.SHADED, align="L")


def _sign(sheet: Sheet, sign: str, x: float, y: float, colour: Colour) -> None:
    r = _SYMBOL_MM
    sheet.ink(colour, 0.4)
    if sign == "O":
        sheet.ellipse(x - r, y - r, 2 * r, 2 * r)
    elif sign == "X":
        sheet.line(x - r, y - r, x + r, y + r)
        sheet.line(x - r, y + r, x + r, y - r)
    elif sign == "△":
        sheet.polygon([(x, y - 1.2 * r), (x + 1.1 * r, y + 0.8 * r), (x - 1.1 * r, y + 0.8 * r)])
    elif sign == "□":
        sheet.rect(x - r, y - r, 2 * r, 2 * r)
    elif sign in "↑↓":
        down = 1 if sign == "↓" else -1
        _arrow(sheet, x, y - down * _ARROW_MM / 2, 0, down)
    elif sign == "┊":
        _range(sheet, x, y - 2, y + 2)
    else:
        sheet.pen(11, bold=True, colour=colour)
        _centred(sheet, x, y + 1.4, sign)


def _arrow(sheet: Sheet, x: float, y: float, across: float, down: float) -> None:
    sheet.set_line_width(0.3)
    tip = x + _ARROW_MM * across, y + _ARROW_MM * down
    sheet.line(x, y, *tip)
    barbs = [
        (tip[0] - 1.2 * across + s * down, tip[1] - 1.2 * down - s * across) for s in (-0.7, 0.7)
    ]
    sheet.polyline([barbs[0], tip, barbs[1]])


def _range(sheet: Sheet, x: float, top: float, bottom: float) -> None:
    sheet.set_line_width(0.3)
    sheet.line(x - 1, top, x + 1, top)
    sheet.set_dash_pattern(0.6, 0.8)
    sheet.line(x, top, x, max(bottom, top))
    sheet.set_dash_pattern()


def _centred(sheet: Sheet, x: float, y: float, text: str) -> None:
    sheet.text(x - sheet.get_string_width(text) / 2, y, text)


def draw_trains(sheet: Sheet, result: Result, chart: Audiogram) -> None:
    """A row of panels for each ear, the loudest level on top, all on one scale."""
    series = series_of(result.thresholds, result.traces)
    panels: list[tuple[Point, list[TraceResult]]] = []
    for point in chart.points:
        traces = [t for k in series[point.index] if (t := result.traces[k]).sweeps and t.curve]
        traces.sort(key=lambda trace: -(trace.level_db or 0))
        panels += [(point, traces[k : k + _MOST_LANES]) for k in range(0, len(traces), _MOST_LANES)]
    if not panels:
        return
    drawn = [trace for _, traces in panels for trace in traces]
    sizes_uv = [float(np.ptp(trace.to_trace().uv)) for trace in drawn]
    heard_uv = [
        uv for uv, trace in zip(sizes_uv, drawn, strict=True) if trace.response == "present"
    ]
    # A noisy level must not flatten the others, so it is cut off at its lane's edges.
    span_uv = max(min(max(sizes_uv), 3 * float(np.median(sizes_uv))), *heard_uv, 0.05)
    by_ear = ([panel for panel in panels if panel[0].ear == ear] for ear in EARS)
    rows = [own[k : k + _ACROSS] for own in by_ear for k in range(0, len(own), _ACROSS)]
    width_mm = (sheet.epw + _GAP_MM) / _ACROSS - _GAP_MM
    for row in rows:
        height_mm = _HEAD_MM + _LANE_MM * max(len(traces) for _, traces in row) + 6
        if row is rows[0]:
            sheet.heading("Curves by level", keep_mm=height_mm)
        sheet.make_room(height_mm)
        top = sheet.y
        for column, (point, traces) in enumerate(row):
            left = sheet.l_margin + column * (width_mm + _GAP_MM)
            _Train(sheet, left, top + _HEAD_MM, width_mm, (_LANE_MM - 3) / span_uv).draw(
                point, traces
            )
        sheet.set_y(top + height_mm)
    scale_uv = bar_uv((_LANE_MM - 3) / span_uv, _LANE_MM)
    sheet.paragraph(f"The black bar is {scale_uv:g} µV. {_CURVES}", size_pt=7, colour=GREY)


class _Train(NamedTuple):
    sheet: Sheet
    left: float
    top: float
    width_mm: float
    mm_per_uv: float

    def draw(self, point: Point, traces: list[TraceResult]) -> None:
        sheet, bottom = self.sheet, self.top + len(traces) * _LANE_MM
        sheet.pen(7.5, bold=True, colour=EAR_COLOURS[point.ear])
        sheet.text(self.left, self.top - 4.3, point.name)
        sheet.pen(6.5)
        sheet.text(self.left, self.top - 1.3, f"eHL: {point.cell}")
        last_ms = max(1.0, *(trace.curve.time_ms[-1] for trace in traces if trace.curve))
        mm_per_ms = (self.width_mm - 2) / last_ms
        sheet.ink(RULE, 0.1)
        sheet.pen(6, colour=GREY)
        for ms in range(0, int(last_ms + 0.1) + 1, 5 * int(np.ceil(last_ms / 26))):
            x = self.left + ms * mm_per_ms
            sheet.line(x, self.top, x, bottom)
            _centred(sheet, x + 2.4 * (not ms), bottom + 2.5, str(ms) if ms else "0 ms")
        sheet.ink(INK, 0.3)
        right = self.left + self.width_mm - 1
        sheet.line(right, bottom, right, bottom - bar_uv(self.mm_per_uv, _LANE_MM) * self.mm_per_uv)
        for number, trace in enumerate(traces):
            self._lane(trace, self.top + number * _LANE_MM, mm_per_ms)

    def _lane(self, trace: TraceResult, top: float, mm_per_ms: float) -> None:
        sheet, whole = self.sheet, trace.to_trace()
        shown = whole.time_ms >= min(0, whole.time_ms[-2])
        xs, uv = self.left + whole.time_ms[shown] * mm_per_ms, whole.uv[shown]
        middle_uv = (uv.max() + uv.min()) / 2

        def y_of(uv: np.ndarray) -> np.ndarray:
            y = top + _LANE_MM / 2 + 1.3 - (uv - middle_uv) * self.mm_per_uv
            return y.clip(top + 2, top + _LANE_MM)

        colour = EAR_COLOURS[trace.ear] if trace.response == "present" else GREY
        red, green, blue = (255 - (255 - part) * 2 // 5 for part in colour)
        sheet.ink((red, green, blue), 0.1)
        for half_uv in () if whole.halves_uv is None else whole.halves_uv:
            sheet.polyline(list(zip(xs.tolist(), y_of(half_uv[shown]).tolist(), strict=True)))
        sheet.ink(colour, 0.25)
        sheet.polyline(list(zip(xs.tolist(), y_of(uv).tolist(), strict=True)))
        sheet.pen(6, bold=True)
        masking = "" if trace.masking_db is None else f" M{trace.masking_db:.0f}"
        sheet.text(self.left + 0.4, top + 2.2, f"{trace.level_db:g}{masking}")
        sheet.pen(6, colour=colour)
        said = wording.response(trace)
        sheet.text(self.left + self.width_mm - 2.4 - sheet.get_string_width(said), top + 2.2, said)
        if five := trace.waves["V"]:
            x = self.left + five.latency_ms * mm_per_ms
            sheet.pen(6, bold=True)
            label = "V" + "?" * five.doubtful + "*" * wording.is_operators(trace, "V")
            _centred(sheet, x, float(np.interp(x, xs, y_of(uv))) - 0.6, label)
