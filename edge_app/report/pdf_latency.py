"""Wave V's latency against level on the normal band, drawn as vectors on the report."""

import math
from collections.abc import Sequence

from edge_app.report import wording
from edge_app.report.pdf_curves import EAR_COLOURS
from edge_app.report.sheet import GREY, RULE, Sheet
from edge_app.report.stacks import Stack, normal_band, wave_v_points

WIDTH_MM = 50.0
_BAND = (214, 238, 228)
_AXIS_MM, _TITLE_MM, _POINT_MM = 6.0, 4.0, 0.9


def draw_latencies(sheet: Sheet, stacks: Sequence[Stack], top: float, height_mm: float) -> None:
    """At the right margin. The stacks share a stimulus. ○ is the right ear and × the left."""
    band = normal_band([t for stack in stacks for row in stack.rows for t in row.traces])
    points = [point for stack in stacks for point in wave_v_points(stack)]
    levels_db = [point[0] for point in (*points, *band)]
    times_ms = [p.latency_ms for p in points] + [ms for _, *ends_ms in band for ms in ends_ms]
    low_db, high_db = 20 * math.floor(min(levels_db) / 20), 20 * math.ceil(max(levels_db) / 20)
    low_ms, high_ms = math.floor(min(times_ms) - 0.1), math.ceil(max(times_ms) + 0.1)
    right, bottom = sheet.w - sheet.r_margin - 2, top + height_mm - _AXIS_MM
    left, top = right - WIDTH_MM + _AXIS_MM + 2, top + _TITLE_MM

    def place(level_db: float, ms: float) -> tuple[float, float]:
        across = (level_db - low_db + 4) / (high_db - low_db + 8)
        up = (ms - low_ms) / (high_ms - low_ms)
        return left + across * (right - left), bottom - up * (bottom - top)

    if band:
        sheet.set_fill_color(*_BAND)
        edge = [place(db, ms) for db, ms, _ in band] + [place(db, ms) for db, _, ms in band[::-1]]
        sheet.polygon(edge, style="F")
    sheet.ink(RULE, 0.1)
    sheet.pen(6.5, colour=GREY)
    for ms in range(low_ms, high_ms + 1, (high_ms - low_ms) // 9 + 1):
        y = place(low_db, ms)[1]
        sheet.line(left, y, right, y)
        sheet.text(left - 1 - sheet.get_string_width(str(ms)), y + 0.8, str(ms))
    for level_db in range(low_db, high_db + 1, 20 * ((high_db - low_db) // 140 + 1)):
        x = place(level_db, low_ms)[0]
        sheet.line(x, top, x, bottom)
        sheet.text(x - sheet.get_string_width(str(level_db)) / 2, bottom + 3, str(level_db))
    scale = f"dB {stacks[0].first.level_scale or ''}".strip()
    title = f"V in ms, by {scale}" + "; no norms" * (not band)
    sheet.text(left, top - 1.5, sheet.drawable(title))
    for stack in stacks:
        side, own = wording.shown_side(stack.first), wave_v_points(stack)
        sheet.ink(EAR_COLOURS[side], 0.15)
        if len(own) > 1:
            sheet.polyline([place(point.level_db, point.latency_ms) for point in own])
        sheet.ink(EAR_COLOURS[side], 0.3)
        for point in own:
            x, y = place(point.level_db, point.latency_ms)
            if side == "left":
                sheet.line(x - _POINT_MM, y - _POINT_MM, x + _POINT_MM, y + _POINT_MM)
                sheet.line(x - _POINT_MM, y + _POINT_MM, x + _POINT_MM, y - _POINT_MM)
            else:
                sheet.ellipse(x - _POINT_MM, y - _POINT_MM, 2 * _POINT_MM, 2 * _POINT_MM)
            if point.doubtful:
                sheet.text(x + 1.2, y - 0.6, "?")
