"""XLSX workbooks, read and written."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, Any

from edge_app.formats import limits
from edge_app.formats.failures import unpacking
from edge_app.formats.sheets.numbers import DecimalMark
from edge_app.formats.sheets.sheet import Row, Sheet, trimmed, visible
from wavefive_errors import InputError

_WHAT = "workbook"
_TITLE_ROWS = 500
_LAST_ROW = 2**20
_LONGEST_CELL = 32_767
_STARTS_WITH_NUMBER = re.compile(rb'<row\b[^<>]{0,400}><c\b(?![^<>]{0,99}t="[si])[^<>]{0,99}><v>')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class WorkbookSheet(Sheet):
    """The sheet called `name`, or else the first that holds a table."""

    def __init__(self, path: Path, name: str | None, decimal: DecimalMark | None) -> None:
        super().__init__(decimal)
        self._path, self._name = path, name

    @cached_property
    def titles(self) -> list[str]:
        """Of the visible sheets that hold something."""
        with unpacking(_WHAT):
            shown = [sheet for sheet in self._book.worksheets if sheet.sheet_state == "visible"]
            return [sheet.title for sheet in shown if next(_rows_of(sheet), None)]

    @cached_property
    def title(self) -> str:
        if not self.titles:
            raise InputError("The workbook is empty. Save it again with its data.")
        if self._name is None:
            return self._first_table()
        for title in self.titles:
            if title.strip().casefold() == self._name.strip().casefold():
                return title
        raise InputError(
            f"There is no sheet {self._name!r}. Give --sheet with a sheet's name; "
            f"the workbook has {len(self.titles)}."
        )

    def rows(self, title: str | None = None) -> Iterator[Row]:
        with unpacking(_WHAT):
            yield from _rows_of(self._book[title or self.title])

    def count_number_rows(self, enough: int) -> int:
        """In the longest sheet."""
        counts = [0]
        with unpacking(_WHAT), zipfile.ZipFile(self._path) as archive:
            for name in archive.namelist():
                if name.startswith("xl/worksheets/") and counts[-1] <= enough:
                    with archive.open(name) as file:
                        counts.append(_number_rows(file, enough))
        return max(counts)

    def _first_table(self) -> str:
        """A cover sheet is passed over."""
        for title in self.titles[:-1]:
            if sum(len(cells) > 1 for _, cells in islice(self.rows(title), 60)) > 2:
                return title
        return self.titles[-1]

    @cached_property
    def _book(self) -> Any:
        import openpyxl

        # From memory, so that nothing needs closing.
        data = io.BytesIO(self._path.read_bytes())
        with unpacking(_WHAT), warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)


def _number_rows(file: IO[bytes], enough: int) -> int:
    """Numbers may be stored as text, so every filled row counts but for a title's worth."""
    numeric = filled = 0
    rest = b""
    while max(numeric, filled - _TITLE_ROWS) <= enough and (chunk := file.read(2**20)):
        *rows, rest = (rest + chunk).split(b"</row>")
        widths = [row.count(b"</v>") + row.count(b"</is>") for row in (*rows, rest)]
        limits.check_traces(max(widths) - 1)
        filled += sum(map(bool, widths[:-1]))
        numeric += sum(_STARTS_WITH_NUMBER.search(row) is not None for row in rows)
        rest = rest[-(2**21) :]
    return max(numeric, filled - _TITLE_ROWS)


def _rows_of(sheet: Any) -> Iterator[Row]:
    # Some programs write a wrong size, which would cut the rows short.
    sheet.reset_dimensions()
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1):
        if cells := trimmed([_text(value) for value in values]):
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand, whatever else is there.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else visible(str(value))


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Sequence[object]]]) -> None:
    """Text is stored as text, so that none of it is ever run as a formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def as_text(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text)[:_LONGEST_CELL])
        cell.data_type = "s"
        # This keeps it text when someone edits the cell.
        cell.quotePrefix = text.startswith(("=", "+", "-", "@"))
        return cell

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for letter in "ABCDEFGHIJKLM":
            sheet.column_dimensions[letter].width = 34 if letter == "A" else 22
        for row in rows:
            sheet.append([as_text(sheet, v) if isinstance(v, str) else v for v in row])
    book.save(path)
