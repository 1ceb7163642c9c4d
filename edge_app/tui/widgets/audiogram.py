"""An audiogram in character cells, and its points in figures and in words."""

import math
from collections.abc import Sequence

from textual.content import Content

from edge_app.analysis.audiogram import (
    EARS,
    NORMAL_EHL_DB,
    OVERRULED,
    SIGNS,
    TITLE,
    Audiogram,
    Point,
    frequency_text,
)
from edge_app.analysis.result import Threshold
from edge_app.tui.widgets.drawing import BLANK, cell, ear_style, lines, text

_AXIS = 4
_STEPS_DB = (5, 10, 20, 40)
# What is drawn even with no point there.
_USUAL_DB = (20, 90)
_RANGE = ":"
_ON_THE_CONSOLE = str.maketrans("△□┊", f"▲■{_RANGE}")
_ELSEWHERE = str.maketrans("┊", _RANGE)


def signs(words: str, *, braille: bool) -> str:
    """A font without braille has no open triangle or square either."""
    return words.translate(_ELSEWHERE if braille else _ON_THE_CONSOLE)


def symbol(point: Point, *, braille: bool) -> str:
    """With its arrow, which for the right ear is on the left, so that both ears fit a level."""
    if point.ehl_db is None:
        return ""
    arrow = SIGNS[point.kind] if point.kind in ("or better", "no response") else ""
    parts = [point.symbol, arrow, OVERRULED * point.overruled]
    return signs("".join(parts[::-1] if point.ear == "right" else parts), braille=braille)


def style_of(point: Point) -> str:
    """A response that may be the other ear's does not get this ear's colour."""
    return "bold $warning" if point.kind == "crossover" else f"bold {ear_style(point.ear)}"


def chart(
    audiogram: Audiogram, width: int, height: int, *, braille: bool, chosen: Point | None = None
) -> list[Content]:
    """The frequencies, and then a row for each level."""
    levels_db = _levels_db(audiogram, height - 1)
    if not levels_db or width < _AXIS + 4 * len(audiogram.frequencies_hz):
        return []
    columns = _columns(audiogram, width)
    cells = [[(" ", "")] * width for _ in levels_db]

    def row_of(db: float | None) -> int:
        # Between two rows, the worse.
        return math.ceil(((db or 0) - levels_db.start) / levels_db.step)

    def column_of(point: Point) -> int:
        return columns[point.frequency_hz] + (1 if point.ear == "left" else -1)

    def write(row: int, column: int, words: str, style: str) -> None:
        for at, character in enumerate(words, column):
            if 0 <= at < width and 0 <= row < len(cells):
                cells[row][at] = (character, style)

    for row, db in enumerate(levels_db):
        labelled = db % 10 == 0 or levels_db.step > _STEPS_DB[0]
        write(row, 0, f"{db:3}" * labelled, "$muted")
        write(row, _AXIS, "-" * width * (db == NORMAL_EHL_DB), "$faint")
        for column in columns.values():
            write(row, column, "┼" if db == NORMAL_EHL_DB else "│", "$faint")
    for ear in EARS:
        for low, high in audiogram.joined(ear):
            first, last = column_of(low), column_of(high)
            start, end = row_of(low.ehl_db), row_of(high.ehl_db)
            for column in range(first + 1, last):
                row = round(start + (end - start) * (column - first) / (last - first))
                write(row, column, "·", ear_style(ear))
    for point in audiogram.points:
        if point.kind == "range":
            for row in range(row_of(point.absent_ehl_db), row_of(point.ehl_db)):
                write(row, column_of(point), _RANGE, style_of(point))
    for point in audiogram.points:
        words = symbol(point, braille=braille)
        first = column_of(point) - (len(words) - 1) * (point.ear == "right")
        write(row_of(point.ehl_db), first, words, style_of(point) + " reverse" * (point == chosen))
    names = {hz: (frequency_text(hz), "$muted") for hz in columns}
    return [_under(("eHL", "$muted"), names, columns), *(Content.assemble(*row) for row in cells)]


def so_far(audiogram: Audiogram, width: int, height: int, *, braille: bool) -> Content:
    """The chart with each ear's figures under it, and what the signs mean if there is room."""
    columns, rows = _columns(audiogram, width), []
    for ear in EARS:
        points = [point for point in audiogram.points if point.ear == ear]
        figures = {point.frequency_hz: (_figure(point), style_of(point)) for point in points}
        rows.append(_under((ear[0].upper(), f"bold {ear_style(ear)}"), figures, columns))
    title = []
    if height > 20:
        title, rows = [text(TITLE, "bold")], [*rows, *legend(audiogram, width, braille=braille)]
    drawn = chart(audiogram, width, height - len(title) - len(rows), braille=braille)
    return lines([*title, *drawn, *rows])


def legend(audiogram: Audiogram, width: int, *, braille: bool) -> list[Content]:
    rows = [BLANK]
    for sign, meaning, ear in audiogram.legend:
        entry = text(signs(sign, braille=braille), f"bold {ear_style(ear)}")
        entry += text(f" {meaning}  ", "$muted")
        if rows[-1].cell_length + entry.cell_length - 2 > width:
            rows.append(BLANK)
        rows[-1] += entry
    return [part for row in rows if row for part in row.rstrip().wrap(max(width, 1))]


def point_rows(point: Point, width: int, *, braille: bool, chosen: bool) -> list[Content]:
    """The automatic one goes under a point that is overruled."""
    name = cell(point.name, 13, f"bold {ear_style(point.ear)}")
    row = text(">" if chosen else " ") + cell(symbol(point, braille=braille), 3, style_of(point))
    row += name + cell(point.cell, max(width - 17, 0), "$warning" * (point.kind == "crossover"))
    rows = [text(row.plain, f"bold reverse {ear_style(point.ear)}") if chosen else row]
    if point.automatic:
        rows.append(cell(f"      automatic: {point.automatic.cell}", width, "$muted"))
    return rows


def in_words(thresholds: Sequence[Threshold], width: int) -> list[Content]:
    """For those that have no place on an audiogram, such as a click's."""
    rows = []
    for found in thresholds:
        name = f"{str(found.ear).capitalize()} ear, {found.step or found.stimulus}"
        rows += [text(name, f"bold {ear_style(found.ear)}"), *text(found.text).wrap(max(width, 1))]
    return rows


def _figure(point: Point) -> str:
    if point.ehl_db is None:
        return "-"
    if point.kind == "range":
        return f"{point.absent_ehl_db:g}-{point.ehl_db:g}"
    return f"{point.ehl_db:g}{SIGNS.get(point.kind, '')}"


def _columns(audiogram: Audiogram, width: int) -> dict[float, int]:
    each_hz = audiogram.frequencies_hz
    return {hz: _AXIS + int(round(audiogram.across(hz) * (width - _AXIS), 6)) for hz in each_hz}


def _under(
    label: tuple[str, str], entries: dict[float, tuple[str, str]], columns: dict[float, int]
) -> Content:
    row = text(f"{label[0]:>3}", label[1])
    for hz, (words, style) in entries.items():
        row += text(" " * max(columns[hz] - (len(words) - 1) // 2 - row.cell_length, 1))
        row += text(words, style)
    return row


def _levels_db(audiogram: Audiogram, rows: int) -> range:
    """The finest steps that hold every point, and as much of the whole chart as then fits.

    The limit of normal hearing is always a row, so that no point is drawn on its wrong side.
    """
    points = audiogram.points
    needed_db = [db for p in points for db in (p.ehl_db, p.absent_ehl_db) if db is not None]
    needed_db += _USUAL_DB
    for step_db in _STEPS_DB:
        top, first, last, bottom = (
            math.ceil((db - NORMAL_EHL_DB) / step_db)
            for db in (audiogram.span_db[0], min(needed_db), max(needed_db), audiogram.span_db[1])
        )
        if (spare := rows - (last - first + 1)) >= 0:
            first = max(first - max((spare + 1) // 2, spare - (bottom - last)), top)
            last = min(first + rows - 1, bottom)
            return range(
                NORMAL_EHL_DB + first * step_db, NORMAL_EHL_DB + last * step_db + 1, step_db
            )
    return range(0)
