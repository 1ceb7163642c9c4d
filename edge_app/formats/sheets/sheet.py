"""A text file or a workbook as lines and rows of cells, streamed as often as a reader likes."""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from edge_app.formats import limits
from edge_app.formats.sheets.numbers import DecimalMark, decimal_mark, is_number, parse_number
from edge_app.text import OR_WINDOWS_1252, encoding_of
from wavefive_errors import InputError

Row = tuple[int, list[str]]

_CHUNK = 2**20
_LONGEST_LINE = 4 * 2**20
_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 30_000
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_STARTS_WITH_NUMBER = re.compile(r'\n[ \t",;]{0,40}[-+−]?[.,]?\d')


class Sheet(ABC):
    """Empty lines and rows are left out, as are spaces around a cell and empty cells at the end."""

    def __init__(self, decimal: DecimalMark | None) -> None:
        self._stated_decimal = decimal

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    @abstractmethod
    def count_number_rows(self, enough: int) -> int:
        """How many rows start with a number, found without parsing. It may stop past `enough`."""

    def lines(self) -> Iterator[tuple[int, str]]:
        return ((number, "\t".join(cells)) for number, cells in self.rows())

    def count(self, text: str) -> int:
        """How often the lower-case `text` occurs, in any case."""
        return sum(line.lower().count(text) for _, line in self.lines())

    @cached_property
    def head(self) -> str:
        """The start of the first lines in lower case, without quotes, for recognising a format."""
        lines = (line[:2000].replace('"', "").strip(" \t,;") for _, line in self.lines())
        return "\n".join(islice(lines, 60)).lower()

    @cached_property
    def decimal(self) -> DecimalMark | None:
        cells = (cell for row in islice(self._row_starts(), 2000) for cell in row)
        return self._stated_decimal or decimal_mark(islice(cells, _SAMPLE_CELLS))

    def _row_starts(self) -> Iterator[list[str]]:
        return (cells[:40] for _, cells in self.rows())

    def number(self, cell: str, row: int) -> float | None:
        try:
            return parse_number(cell, self.decimal)
        except InputError as error:
            raise InputError(
                f"In row {row}, {error} Give --decimal point or --decimal comma."
            ) from None

    def numbers(self, cells: Sequence[str], row: int) -> np.ndarray:
        """NaN for each cell that is no finite number."""
        joined = "\n".join(cells)
        if self.decimal == "," and "." not in joined:
            quick: Sequence[str] = joined.replace(",", ".").split("\n")
        else:
            quick = cells if self.decimal in (".", None) else ()
        if len(quick) == len(cells) and "_" not in joined:
            try:
                values = np.array(quick, float)
                values[np.isinf(values)] = np.nan
                return values
            except ValueError:
                pass
        return np.array([self.number(cell, row) for cell in cells], float)


class TextSheet(Sheet):
    def __init__(self, path: Path, decimal: DecimalMark | None = None) -> None:
        super().__init__(decimal)
        self._path = path
        with path.open("rb") as file:
            self._encoding = encoding_of(file.read(400))
        if "\0" in next(self.chunks(4096), "").rstrip("\0"):
            raise InputError(
                "This is neither text nor a format that wavefive knows. Export it as text or CSV."
            )

    def chunks(self, size: int = _CHUNK) -> Iterator[str]:
        """The text, with every kind of line end as LF."""
        with self._path.open(encoding=self._encoding, errors=OR_WINDOWS_1252) as file:
            yield from iter(lambda: file.read(size), "")

    def lines(self) -> Iterator[tuple[int, str]]:
        return ((number, line) for number, line in enumerate(self._all_lines(), 1) if line.strip())

    def rows(self) -> Iterator[Row]:
        for number, cells in self._split(self._all_lines(), self.delimiter):
            if cells and not (number == 1 and _SEPARATOR_LINE.fullmatch(self._first_line)):
                yield number, cells

    def count(self, text: str) -> int:
        return sum(block.lower().count(text) for block in self._blocks())

    def count_number_rows(self, enough: int) -> int:
        count = 0
        for block in self._blocks():
            count += len(_STARTS_WITH_NUMBER.findall("\n" + block))
            if count > enough:
                break
        return count

    @cached_property
    def delimiter(self) -> str:
        """The one that gives the most rows of numbers, or failing those, of several cells."""
        if declared := _SEPARATOR_LINE.fullmatch(self._first_line):
            return declared[1] if declared[1] in "\t;,| " else ","
        sample = [line[:400] for _, line in islice(self.lines(), _SAMPLE_ROWS)]
        candidates = "\t;|, "
        if self._stated_decimal == "," and not any('"' in line for line in sample[-1:]):
            candidates = candidates.replace(",", "")
        return max(candidates, key=lambda delimiter: self._fit(sample, delimiter))

    @cached_property
    def _first_line(self) -> str:
        return next(self._all_lines(), "").strip("\r\n ")

    def _row_starts(self) -> Iterator[list[str]]:
        """Line by line, since a stray quote is no fault in the formats that are not CSV."""
        for _, line in self.lines():
            for _, cells in self._split(iter([line[:400]]), self.delimiter):
                yield cells[:-1] if len(line) > 400 else cells

    def _fit(self, lines: list[str], delimiter: str) -> tuple[int, int]:
        rows = [cells for line in lines for _, cells in self._split(iter([line]), delimiter)]
        # A split right beside another delimiter was at mere padding.
        rows = [c for c in rows if len(c) > 1 and not {c[0][-1:], c[1][:1]} & {",", ";"}]
        filled = ([cell for cell in cells if cell][:4] for cells in rows)
        numeric = sum(len(cells) > 1 and all(map(is_number, cells)) for cells in filled)
        return numeric if 4 * numeric > len(rows) else 0, len(rows) * (delimiter != " ")

    @staticmethod
    def _split(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
        if delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                yield number, trimmed(cells)
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"Row {number} has an unclosed quote or an endless cell. Mend that row."
            ) from None

    def _all_lines(self) -> Iterator[str]:
        return (line + "\n" for block in self._blocks() for line in block.split("\n"))

    def _blocks(self) -> Iterator[str]:
        """Whole lines, without the last one's end."""
        rest = ""
        for chunk in self.chunks():
            text = rest + (chunk if chunk.isascii() and "\x1a" not in chunk else visible(chunk))
            block, found, rest = text.rpartition("\n")
            if len(rest) > _LONGEST_LINE:
                raise InputError(
                    f"A line is too long for the limits of {limits.MOST_TRACES:,} traces and "
                    f"{limits.MOST_SAMPLES:,} samples a trace. Split the file."
                )
            # Going through a flood of empty lines one by one would take minutes.
            if found and not (len(block) > _CHUNK // 2 and block.isspace()):
                yield block
        yield rest


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells
