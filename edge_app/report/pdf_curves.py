"""Stacked curves, drawn as vectors on the report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_app.analysis.result import TraceResult
from edge_app.report import wording
from edge_app.report.sheet import ALERT, GREY, INK, RULE, Colour, Sheet

EAR_COLOURS: dict[str | None, Colour] = {"right": (200, 30, 40), "left": (20, 80, 190), None: INK}
_THRESHOLD = (253, 240, 220)
_BAR_UV = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
_AXIS_MM = 6.0
_GAP_MM = 4.0
_BAR_MM = 11.0
_MOST_LANES = 8


class Lane(NamedTuple):
    """`faint` lies behind `uv`. With `marked`, that trace's waves are drawn on it."""

    title: str
    side: str | None
    time_ms: np.ndarray
    uv: np.ndarray
    faint: Sequence[np.ndarray] = ()
    marked: TraceResult | None = None
    threshold: bool = False


def average_lane(trace: TraceResult, title: str, *, marks: bool = True) -> Lane:
    whole = trace.to_trace()
    shown = whole.time_ms >= 0
    halves = [] if whole.halves_uv is None else [half[shown] for half in whole.halves_uv]
    side = wording.shown_side(trace)
    marked = trace if marks else None
    return Lane(title, side, whole.time_ms[shown], whole.uv[shown], halves, marked)


def first_panel_mm(lanes: Sequence[Lane], lane_mm: float) -> float:
    """How much room a heading needs below it."""
    return min(max(map(len, _columns(lanes)), default=0), _MOST_LANES) * lane_mm + _AXIS_MM


def bar_uv(mm_per_uv: float, lane_mm: float) -> float:
    """A round size for the scale's bar."""
    return max((uv for uv in _BAR_UV if uv * mm_per_uv <= lane_mm / 3), default=_BAR_UV[0])


def _columns(lanes: Sequence[Lane]) -> list[list[Lane]]:
    columns = ([lane for lane in lanes if (lane.side == "left") == left] for left in (False, True))
    return [column for column in columns if column]


def draw_lanes(sheet: Sheet, lanes: Sequence[Lane], lane_mm: float, spare_mm: float = 0) -> None:
    """The right ear's in the left column, as on an audiogram. All share one scale.

    `spare_mm` is left free on the right.
    """
    if not lanes:
        return
    span_uv = max(float(np.ptp(np.concatenate([lane.uv, *lane.faint]))) for lane in lanes)
    # A noisy attempt must not flatten the others, so it is cut off at its lane's edges.
    span_uv = min(span_uv, 3 * float(np.median([np.ptp(lane.uv) for lane in lanes])))
    mm_per_uv = (lane_mm - 3) / max(span_uv, 0.05)
    last_ms = max(float(lane.time_ms[-1]) for lane in lanes)
    columns = _columns(lanes)
    width_mm = (sheet.epw - spare_mm + _GAP_MM) / len(columns) - _GAP_MM
    for first in range(0, max(map(len, columns)), _MOST_LANES):
        parts = [column[first : first + _MOST_LANES] for column in columns]
        height_mm = max(map(len, parts)) * lane_mm + _AXIS_MM
        sheet.make_room(height_mm)
        top = sheet.y
        for number, part in enumerate(parts):
            left = sheet.l_margin + number * (width_mm + _GAP_MM)
            panel = _Panel(sheet, left, top, (width_mm - _BAR_MM) / last_ms, mm_per_uv, lane_mm)
            if part:
                panel.draw(part, last_ms)
        sheet.set_y(top + height_mm)


class _Panel(NamedTuple):
    sheet: Sheet
    left: float
    top: float
    mm_per_ms: float
    mm_per_uv: float
    lane_mm: float

    def draw(self, lanes: Sequence[Lane], last_ms: float) -> None:
        sheet, bottom = self.sheet, self.top + len(lanes) * self.lane_mm
        sheet.set_fill_color(*_THRESHOLD)
        for number in (k for k, lane in enumerate(lanes) if lane.threshold):
            top = self.top + number * self.lane_mm
            sheet.rect(self.left, top, last_ms * self.mm_per_ms, self.lane_mm, "F")
        sheet.pen(6.5, colour=GREY)
        sheet.ink(RULE, 0.1)
        step_ms = 2 * int(np.ceil(last_ms / 24))
        for ms in range(0, int(last_ms) + 1, step_ms):
            x = self.left + ms * self.mm_per_ms
            sheet.line(x, self.top, x, bottom)
            label = f"{ms} ms" if ms == 0 else str(ms)
            sheet.text(x - (ms > 0) * sheet.get_string_width(label) / 2, bottom + 3, label)
        right = self.left + last_ms * self.mm_per_ms
        sheet.line(self.left, bottom, right, bottom)
        for number, lane in enumerate(lanes):
            self._lane(lane, self.top + number * self.lane_mm)
        scale_uv = bar_uv(self.mm_per_uv, self.lane_mm)
        sheet.ink(INK, 0.3)
        sheet.line(right + 1, bottom, right + 1, bottom - scale_uv * self.mm_per_uv)
        sheet.pen(6.5, colour=GREY)
        sheet.text(right + 1.8, bottom, f"{scale_uv} µV")

    def _lane(self, lane: Lane, top: float) -> None:
        sheet, colour = self.sheet, EAR_COLOURS[lane.side]
        middle_uv = (lane.uv.max() + lane.uv.min()) / 2

        def y_of(uv: np.ndarray) -> np.ndarray:
            y = top + self.lane_mm / 2 + 1.5 - (uv - middle_uv) * self.mm_per_uv
            return y.clip(top + 1, top + self.lane_mm)

        xs, ys = self.left + lane.time_ms * self.mm_per_ms, y_of(lane.uv)
        red, green, blue = (255 - (255 - part) * 2 // 5 for part in colour)
        sheet.ink((red, green, blue), 0.12)
        for uv in lane.faint:
            sheet.polyline(list(zip(xs.tolist(), y_of(uv).tolist(), strict=True)))
        sheet.ink(colour, 0.35)
        sheet.polyline(list(zip(xs.tolist(), ys.tolist(), strict=True)))
        sheet.pen(7, bold=True, colour=colour)
        title = sheet.drawable(lane.title)
        sheet.set_xy(self.left, top)
        sheet.cell(xs[-1] - self.left, 3, title, align="R")
        if lane.threshold:
            sheet.pen(7, bold=True, colour=ALERT)
            sheet.text(self.left + 0.8, top + self.lane_mm - 0.8, "threshold")
        if lane.marked:
            self._marks(lane.marked, xs, ys)

    def _marks(self, trace: TraceResult, xs: np.ndarray, ys: np.ndarray) -> None:
        sheet = self.sheet
        for name, wave in trace.waves.items():
            automatic = (trace.automatic_waves or trace.waves)[name]
            marks = [(wave, name + "?" * bool(wave and wave.doubtful), INK, -1)]
            if automatic != wave:
                marks = [(wave, f"{name}*", INK, -1), (automatic, f"({name})", GREY, 1)]
            for mark, label, colour, down in marks:
                if mark:
                    x = self.left + mark.latency_ms * self.mm_per_ms
                    y = float(np.interp(x, xs, ys))
                    sheet.ink(colour, 0.2)
                    # A mark on a slope has its label above the peak beside it.
                    end = ys[np.abs(xs - x) < 2.5].min(initial=y) - 1.6 if down < 0 else y + 4.8
                    sheet.line(x, y, x, end)
                    sheet.pen(7, bold=down < 0, colour=colour)
                    sheet.text(
                        x - sheet.get_string_width(label) / 2,
                        end + (2.5 if down > 0 else -0.5),
                        label,
                    )
