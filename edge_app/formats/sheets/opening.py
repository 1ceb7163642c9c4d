"""Any CSV, TSV or XLSX file as people save it, as rows of cells."""

import zipfile
from pathlib import Path

from edge_app.formats import limits
from edge_app.formats.failures import reading, unpacking
from edge_app.formats.output import unguarded
from edge_app.formats.sheets.numbers import DecimalMark, decimal_mark, parse_number
from edge_app.formats.sheets.sheet import Row, Sheet, TextSheet
from edge_app.formats.sheets.workbook import WorkbookSheet
from wavefive_errors import InputError

__all__ = ["decimal_mark", "open_sheet", "parse_number", "read_rows", "zip_members"]

_MOST_ROWS = 100_000
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_rows(path: Path) -> list[Row]:
    """Each row that holds something, with its number in the file. Title rows are among them.

    Cells are stripped, and the empty ones at a row's end are left out.
    """
    rows: list[Row] = []
    with reading(path):
        limits.check_file(path)
        for number, cells in open_sheet(path).rows():
            rows.append((number, list(map(unguarded, cells))))
            if len(rows) > _MOST_ROWS:
                raise InputError(f"The table is over the limit of {_MOST_ROWS:,} rows. Split it.")
    return rows


def open_sheet(path: Path, name: str | None = None, decimal: DecimalMark | None = None) -> Sheet:
    with path.open("rb") as file:
        start = file.read(4)
    if start == _OLD_OFFICE:
        raise InputError(
            "This is an old or password-protected Excel file. Save it as plain XLSX or CSV."
        )
    if (members := zip_members(path)) is None:
        return TextSheet(path, decimal)
    if not any(member.startswith("xl/") for member in members):
        raise InputError("This archive is no XLSX workbook. Unpack it, or save it as XLSX or CSV.")
    return WorkbookSheet(path, name, decimal)


def zip_members(path: Path) -> list[str] | None:
    """None if the file is no ZIP archive."""
    with path.open("rb") as file:
        if file.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
    with unpacking("XLSX or NPZ file"), zipfile.ZipFile(path) as archive:
        limits.check_archive(archive)
        return archive.namelist()
