"""Whether a table's traces run down its columns or along its rows, from what it shows."""

import re
from dataclasses import dataclass

import numpy as np

from edge_app.formats import headings, units
from edge_app.formats.hints import Hints
from edge_app.formats.sheets.numbers import is_number
from edge_app.formats.sheets.sheet import Row, Sheet
from edge_app.formats.tables.axes import is_ramp
from edge_app.formats.tables.header import is_time_name
from wavefive_errors import InputError

# Fewer samples than this are no response, unless nothing else fits.
_FEWEST_SAMPLES = 32
_FEWEST_HEADED = 8
_NUMBERED = re.compile(r"([^\W\d_]*[ _.]?)(-?\d[\d.,]*(?:e[-+]?\d+)?) ?\(?([mµμu]?s)?\)?", re.I)
_EITHER = (
    "Its traces may run down the columns or along the rows. "
    "Give --layout columns, --layout rows or --layout sweeps."
)


@dataclass(frozen=True)
class RowShape:
    """Samples fill the columns `first` up to `last`; `keys` head all the columns, if any does.

    `times` are the numbers that head the samples, and `time_name` whatever may state their unit.
    """

    first_row: int
    keys: list[str]
    first: int
    last: int
    times: np.ndarray | None = None
    time_name: str = ""


def row_shape(sheet: Sheet, top: list[Row], hints: Hints) -> RowShape | None:
    """None for a table with a trace a column. `top` is its first rows."""
    widest = max((len(cells) for _, cells in top), default=0)
    if hints.layout == "columns" or (widest < _FEWEST_HEADED and not hints.layout):
        return None
    rows = [row for row in top if 2 * len(row[1]) > widest]
    for at, (number, cells) in enumerate(rows[:-1][:12]):
        if shape := _headed(sheet, number, cells):
            body = [cells for _, cells in rows[at + 1 :]]
            return shape if hints.layout or _rows_fit_better(shape, body) else None
    return _unheaded(rows, hints)


def _headed(sheet: Sheet, number: int, cells: list[str]) -> RowShape | None:
    """If this row's cells count up, as in 0, 0.1, 0.2 or s1, s2, s3."""
    middle = _NUMBERED.fullmatch(cells[len(cells) * 2 // 3])
    if not middle:
        return None
    found = [_NUMBERED.fullmatch(cell[:40]) for cell in cells]
    fits = [bool(f and f.group(1, 3) == middle.group(1, 3) and is_number(f[2])) for f in found]
    first = last = len(cells) * 2 // 3
    while first and fits[first - 1]:
        first -= 1
    while last < len(cells) and fits[last]:
        last += 1
    times = sheet.numbers([f[2] for f in found[first:last] if f], number)
    # A corner may be filled with a 0.
    if not first and len(times) > 2 and not is_ramp(times) and is_ramp(times[1:]):
        first, times, cells = 1, times[1:], ["", *cells[1:]]
    if len(times) < _FEWEST_HEADED or not (np.diff(times) > 0).all() or headings.are_levels(times):
        return None
    corner = cells[first - 1] if first and is_time_name(cells[first - 1]) else ""
    keys = ["" if corner and cell == corner else cell for cell in cells]
    prefix = middle[1] if is_time_name(middle[1]) and len(middle[1]) > 2 else ""
    return RowShape(number + 1, keys, first, last, times, f"{corner} {prefix} {middle[3] or ''}")


def _column(body: list[list[str]], at: int) -> np.ndarray:
    cells = (row[at] if at < len(row) else "" for row in body)
    return np.array([headings.number_in(cell) for cell in cells], float)


def _time_like(values: np.ndarray) -> bool:
    """A wrong or missing time is for the reader of columns to name."""
    values = values[~np.isnan(values)]
    rising = len(values) > 2 and np.mean(np.diff(values) > 0) > 0.9
    return bool(rising) and not headings.are_levels(values)


def _may_be_times(values: np.ndarray) -> bool:
    return len(values) >= _FEWEST_HEADED and is_ramp(values)


def _counts(values: np.ndarray) -> bool:
    return bool(np.median(np.diff(values[~np.isnan(values)])) == 1)


def _rows_fit_better(shape: RowShape, body: list[list[str]]) -> bool:
    assert shape.times is not None
    keys = shape.keys[: shape.first]
    if any(headings.kind_of(key) not in (None, "repeat", "measure") for key in keys):
        return True
    columns = [_column(body, at) for at in range(min(max(shape.first, 1), 20))]
    down = [values for values in columns if _time_like(values)]
    header_counts = _counts(shape.times) or not (shape.times % 1).any()
    if any(not _counts(values) for values in down):
        if len(body) < _FEWEST_SAMPLES <= len(shape.times) and not shape.time_name.strip():
            if any(map(_may_be_times, down)):
                raise InputError(_EITHER)
            return True
        if header_counts or len(shape.times) < _FEWEST_SAMPLES <= len(body):
            return False
        raise InputError(_EITHER)
    if not _counts(shape.times) and (not header_counts or len(shape.times) >= _FEWEST_SAMPLES):
        return True
    if down and units.time_unit_in(shape.time_name):
        return False
    if shape.first and not down and len(shape.times) >= _FEWEST_SAMPLES:
        return True
    return _longer_along_rows(len(shape.times), len(body))


def _longer_along_rows(across: int, down: int) -> bool:
    if min(across, down) >= _FEWEST_SAMPLES:
        raise InputError(_EITHER)
    return across >= _FEWEST_SAMPLES


def _unheaded(rows: list[Row], hints: Hints) -> RowShape | None:
    """No row counts up, so the samples are the numbers after any labels."""
    data = [row for row in rows if is_number(row[1][-1]) and is_number(row[1][len(row[1]) // 2])]
    if not data:
        return None
    body = [cells for _, cells in data]
    keys = next((cells for number, cells in reversed(rows) if number < data[0][0]), [])
    columns = [_column(body, at) for at in range(min(len(body[0]), 20))]
    fractions = [bool((values % 1 > 0).any()) for values in columns]
    texts = [at for at, values in enumerate(columns) if np.isnan(values).all()]
    first = max(texts, default=-1) + 1
    # Whole numbers before fractions are labels too, unless they are a trace's leading zeros.
    while any(fractions) and first < len(columns) and not fractions[first] and columns[first].any():
        first += 1
    while first < len(keys) and headings.kind_of(keys[first]) not in (None, "repeat", "measure"):
        first += 1
    last = width = max(map(len, body))
    if not keys and width > _FEWEST_SAMPLES:
        whole = not any(fractions)
        first = max([first, *(at + 1 for at in range(4) if _holds_levels(columns[at], whole))])
        last -= _holds_levels(_column(body, width - 1), whole)
    shape = RowShape(data[0][0], keys or [""] * width, first, last)
    if hints.layout:
        return shape
    timed = any(_time_like(values) and not _counts(values) for values in columns)
    named = any(is_time_name(cell) for _, cells in rows[:12] for cell in cells[:20])
    if named or shape.last - first < _FEWEST_SAMPLES:
        return None
    if timed and len(body) >= _FEWEST_HEADED:
        if len(body) < _FEWEST_SAMPLES and not keys:
            raise InputError(_EITHER)
        return None
    if keys and len(body) >= _FEWEST_SAMPLES and not first:
        return None
    if keys and len(body) >= _FEWEST_SAMPLES and _time_like(columns[0]):
        return None
    return shape if texts or _longer_along_rows(shape.last - first, len(body)) else None


def _holds_levels(values: np.ndarray, among_whole_numbers: bool) -> bool:
    """Whole samples may be multiples of 5 by chance, but hardly in even steps."""
    even = len(values) > 2 and len(set(np.diff(values))) == 1
    return headings.are_levels(values) and (even or not among_whole_numbers)
