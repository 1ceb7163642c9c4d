"""Finds the block of numbers in a sheet, between its title rows and whatever follows it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from edge_app.formats import limits
from edge_app.formats.sheets.numbers import is_number
from edge_app.formats.sheets.sheet import Row, Sheet
from edge_app.formats.tables.header import read_header
from stimuli.levels import Ear
from wavefive_errors import InputError

FINDINGS = "findings"

_MOST_TITLE_ROWS = 200


@dataclass(frozen=True)
class Grid:
    """`values` is columns × rows, with NaN for each cell that is empty or, in `is_text`, text.

    `rest` is the rows after the numbers. `unit_row` is a row of units below the header, if any.
    `keys` head the header's other rows, and `sweeps` is what one of those counts.
    `first_cells` is the first row of numbers as written, and `ear` what the title says.
    """

    names: list[str]
    unit_row: list[str]
    time_at: int | None
    values: np.ndarray
    is_text: np.ndarray
    row_numbers: list[int]
    rest: Iterator[Row]
    keys: list[str]
    sweeps: list[int | None]
    first_cells: list[str]
    ear: Ear | None


def read_grid(sheet: Sheet, rows: Iterator[Row]) -> Grid:
    limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    top = top_rows(rows)
    limits.check_traces(max((len(cells) for _, cells in top), default=0) - 1)
    header = read_header([cells for _, cells in top])
    width, time_at, data_at = len(header.names), header.time_at, header.data_at
    numbers: list[int] = []
    values: list[np.ndarray] = []
    texts = {}
    body = chain(top[data_at:], rows)
    rest: Iterator[Row] = iter(())
    for number, cells in body:
        row = np.full(max(width, len(cells)), np.nan)
        row[: len(cells)] = sheet.numbers(cells, number)
        # Of several pairs of times and values, the first may be the shortest.
        pair_ended = bool(values) and not any(cells[:2]) and np.isfinite(row).sum() > 1
        if np.isnan(row[time_at or 0]) and not pair_ended:
            rest = _after_the_numbers((number, cells), body, time_at or 0)
            break
        if len(cells) > width:
            raise InputError(
                f"Row {number} has {len(cells)} cells, and the table {width} columns. Name every "
                "column. With decimal commas, "
                + (
                    "give --decimal comma."
                    if width == 1
                    else "separate the cells by semicolons or tabs."
                )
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
    columns = np.array(values).T
    return Grid(
        header.names,
        header.unit_row,
        time_at,
        columns,
        is_text,
        numbers,
        rest,
        header.keys,
        header.sweeps,
        top[data_at][1],
        header.ear,
    )


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """Enough to tell the table's shape and find its header."""
    top, cells_seen = [], 0
    for row in islice(rows, _MOST_TITLE_ROWS):
        top.append(row)
        cells_seen += len(row[1])
        if cells_seen > (100_000 if len(top) > 40 else 500_000):
            break
    return top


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
