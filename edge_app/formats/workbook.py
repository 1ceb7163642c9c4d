"""XLSX workbooks, read and written."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from edge_app.formats.failures import unpacking
from edge_app.formats.numbers import DecimalMark
from edge_app.formats.sheet import Row, Sheet, trimmed, visible
from stimuli.errors import InputError

_LAST_ROW = 2**20
_LONGEST_CELL = 32_767
_STARTS_WITH_NUMBER = re.compile(rb'<row\b[^<>]{0,400}><c\b(?![^<>]{0,99}t="[si])[^<>]{0,99}><v>')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class WorkbookSheet(Sheet):
    """The sheet called `name`, or else each visible sheet in `titles` that is asked for."""

    def __init__(self, path: Path, name: str | None, decimal: DecimalMark | None) -> None:
        super().__init__(decimal)
        self._path, self._name = path, name

    @cached_property
    def titles(self) -> list[str]:
        """Of the visible sheets that hold something."""
        with self._opened() as book:
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [sheet.title for sheet in shown if next(_rows_of(sheet), None)]

    @cached_property
    def title(self) -> str:
        if not self.titles:
            raise InputError("The workbook is empty. Save it again with its data.")
        if self._name is None:
            return self._fullest()
        for title in self.titles:
            if title.strip().casefold() == self._name.strip().casefold():
                return title
        raise InputError(
            f"There is no sheet {self._name!r}. Give --sheet with a sheet's name; "
            f"the workbook has {len(self.titles)}."
        )

    def rows(self, title: str | None = None) -> Iterator[Row]:
        title = title or self.title
        with self._opened() as book:
            yield from _rows_of(book[title])

    def count_number_rows(self, enough: int) -> int:
        """In the longest sheet."""
        most = 0
        with unpacking("workbook"), zipfile.ZipFile(self._path) as archive:
            for name in archive.namelist():
                if name.startswith("xl/worksheets/") and most <= enough:
                    with archive.open(name) as file:
                        count = 0
                        while count <= enough and (chunk := file.read(2**20)):
                            count += len(_STARTS_WITH_NUMBER.findall(chunk))
                    most = max(most, count)
        return most

    def _fullest(self) -> str:
        """The first sheet that looks like a table, which passes over a cover sheet."""
        for title in self.titles[:-1]:
            if sum(len(cells) > 1 for _, cells in islice(self.rows(title), 60)) > 2:
                return title
        return self.titles[-1]

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import openpyxl

        with unpacking("workbook"), self._path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(
                    file, read_only=True, data_only=True, keep_links=False
                )
            with closing(book):
                yield book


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
