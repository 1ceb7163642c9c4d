"""Finds the block of numbers in a sheet, between its title rows and whatever follows it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from edge_app.formats import limits, units
from edge_app.formats.output import unguarded
from edge_app.formats.sheets.numbers import is_number
from edge_app.formats.sheets.sheet import Row, Sheet
from wavefive_errors import InputError

FINDINGS = "findings"

_MOST_TITLE_ROWS = 200
_TIME_WORDS = {"time", "times", "t", "latency", "zeit", "temps", "tiempo", "tempo", "tijd", "tid"}


@dataclass(frozen=True)
class Grid:
    """`values` is columns × rows, with NaN for each cell that is empty or, in `is_text`, text.

    `rest` is the rows after the numbers. `unit_row` is a row of units below the header, if any.
    """

    names: list[str]
    unit_row: list[str]
    time_at: int | None
    values: np.ndarray
    is_text: np.ndarray
    row_numbers: list[int]
    rest: Iterator[Row]


def read_grid(sheet: Sheet, rows: Iterator[Row]) -> Grid:
    limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    top = _top_rows(rows)
    header_at, data_at = _find_header([cells for _, cells in top])
    header = list(map(unguarded, top[header_at][1])) if header_at >= 0 else []
    unit_row = (
        top[data_at - 1][1] if data_at and _is_unit_row([c for _, c in top], data_at - 1) else []
    )
    width = max(len(header), len(unit_row)) or len(top[data_at][1])
    time_at = _time_column(header)
    numbers: list[int] = []
    values: list[np.ndarray] = []
    texts = {}
    body = chain(top[data_at:], rows)
    rest: Iterator[Row] = iter(())
    for number, cells in body:
        row = np.full(max(width, len(cells)), np.nan)
        row[: len(cells)] = sheet.numbers(cells, number)
        if np.isnan(row[time_at or 0]):
            rest = _after_the_numbers((number, cells), body, time_at or 0)
            break
        if len(cells) > width:
            raise InputError(
                f"Row {number} has {len(cells)} cells, and the table {width} columns. Name every "
                "column. With decimal commas, separate the cells by semicolons or tabs."
            )
        if (missing := np.isnan(row[: len(cells)])).any():
            texts[len(values)] = missing & np.array(list(map(bool, cells)))
        values.append(row)
        numbers.append(number)
        limits.check_samples(len(values))
    if len(values) < 2:
        raise InputError("The table has fewer than two rows of numbers. Export it again, whole.")
    is_text = np.zeros((width, len(values)), bool)
    for at, flags in texts.items():
        is_text[: len(flags), at] = flags
    names, unit_row = ([*cells, *[""] * (width - len(cells))] for cells in (header, unit_row))
    return Grid(names, unit_row, time_at, np.array(values).T, is_text, numbers, rest)


def is_time_name(name: str) -> bool:
    if len(name) > 60:
        return False
    said = units.unit_words(name)
    if said and said[0] in _TIME_WORDS and len(said) == 1:
        # T1 and T2 are sessions or subjects.
        return not re.search(r"\d", name)
    timely = bool(_TIME_WORDS.intersection(said)) or (len(said) == 1 and len(said[0]) > 1)
    return timely and units.time_unit_in(name) is not None and not re.search(r"\d", name)


def _top_rows(rows: Iterator[Row]) -> list[Row]:
    top, cells_seen = [], 0
    for row in islice(rows, _MOST_TITLE_ROWS):
        limits.check_traces(len(row[1]) - 1)
        top.append(row)
        if (cells_seen := cells_seen + len(row[1])) > 100_000:
            break
    return top


def _time_column(header: list[str]) -> int | None:
    """One that spells out both time and its unit comes first, then the leftmost."""
    found = [at for at, name in enumerate(header) if is_time_name(name)]
    return min(
        found,
        key=lambda at: units.is_unit(header[at]) or not units.time_unit_in(header[at]),
        default=None,
    )


def _find_header(top: list[list[str]]) -> tuple[int, int]:
    """The places of the header (-1 if there is none) and of the first row of numbers."""
    numeric = [all(map(is_number, filter(None, cells[:50]))) for cells in top]
    first = next((k for k in range(len(top) - 1) if all(numeric[k : k + 3])), None)
    for at in reversed(range(len(top) if first is None else first)):
        if _is_unit_row(top, at) or (time_at := _time_column(top[at])) is None:
            continue
        data_at = at + 1 + _is_unit_row(top, at + 1)
        below = [is_number("".join(cells[time_at : time_at + 1])) for cells in top[data_at:][:3]]
        # A line such as "Time, 10:32" above the true header is not followed by numbers.
        if any(below) and (below[0] or not _holds_time_of_day(top[at])):
            return at, data_at
    if first is None:
        raise InputError(
            "This is no export that wavefive knows, and no table of numbers. "
            "Give time_ms in the first column, then a column of µV for each trace."
        )
    at = first - 1 - (first > 0 and _is_unit_row(top, first - 1))
    if at >= 0 and len(top[at]) == 1 and len(top[first]) > 2:
        return -1, first
    if at < 0 and not top[0][0] and top[1][0]:
        return 0, 1
    return at, first


def _holds_time_of_day(cells: list[str]) -> bool:
    return any(re.search(r"\d:\d\d", cell) for cell in cells)


def _is_unit_row(top: list[list[str]], at: int) -> bool:
    if not 0 < at < len(top) or len(top[at - 1]) < len(top[at]):
        return False
    cells, above = top[at], top[at - 1]
    if all(map(units.is_unit, filter(None, cells))):
        return True
    # Units that mean nothing here, such as dB, may stand beside the time's.
    time_at = _time_column(above)
    beside_time = time_at is not None and units.is_unit("".join(cells[time_at : time_at + 1]))
    return beside_time and all(len(cell) < 6 for cell in cells) and not _holds_time_of_day(above)


def _after_the_numbers(first: Row, body: Iterator[Row], time_at: int) -> Iterator[Row]:
    """Text may follow the numbers, but a row without a time among them is a fault."""
    if first[1][0].lower() == FINDINGS:
        return chain([first], body)
    rest = [first, *islice(body, _MOST_TITLE_ROWS)]
    times = ("".join(cells[time_at : time_at + 1]) for _, cells in rest)
    if len(rest) > _MOST_TITLE_ROWS or any(is_number(t) or "\n" in t for t in times):
        raise InputError(
            f"Row {first[0]}, column {time_at + 1} is no number, though numbers follow. "
            "Mend that row, and keep to one table a file."
        )
    return iter(rest)
