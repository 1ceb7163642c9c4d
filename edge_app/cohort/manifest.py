"""The table that says which file is whose, and reading those files."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from edge_app.analysis.options import Options
from edge_app.cohort.sheet import MISSING, Sex, Sheet, listed, name_key, read_sheet
from edge_app.condition import AGES_WEEKS
from edge_app.formats.contents import Contents
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from wavefive_errors import InputError

# What a trace picked by the manifest's `trace` column is called, so that all subjects' match.
PICKED_TRACE = "trace"
_AGE_COLUMN = re.compile(r"age[ _,(-]*(in )?weeks\)?", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """One subject. `trace` picks theirs from a file that holds several people."""

    manifest: Path
    row: int
    subject: str
    group: str
    sex: Sex | None
    file: Path
    trace: str | None = None
    age_weeks: float | None = None

    def error(self, text: str) -> InputError:
        return InputError(f"{self.manifest}, row {self.row} (subject {self.subject}): {text}")

    def read(self, options: Options | None = None, hints: Hints | None = None) -> Contents:
        try:
            contents = read_file(self.file, options, hints)
        except InputError as error:
            raise self.error(str(error)) from None
        if self.trace is None:
            return contents
        traces = contents.traces
        picked = [trace for trace in traces if name_key(trace.name) == name_key(self.trace)]
        if len(picked) != 1:
            raise self.error(
                f"{self.file} has {len(picked) or 'no'} traces named {self.trace!r}. "
                f"Choose one of {listed(trace.name for trace in traces)}."
            )
        return replace(contents, traces=[replace(picked[0], name=PICKED_TRACE)])


def is_manifest(path: Path) -> bool:
    """Whether this is a table with a `file` column. What cannot be read as a table is not."""
    try:
        return read_sheet(path, "file").has("file")
    except InputError:
        return False


def read_manifest(
    path: Path, *, group_required: bool = True, with_ages: bool = False
) -> list[Entry]:
    """An error names the row of a missing file, a repeated subject or an unknown sex."""
    sheet = read_sheet(path, "file")
    by = "group" if group_required or sheet.has("group") else None
    return entries_of(sheet, by, with_ages=with_ages)


def entries_of(sheet: Sheet, by: str | None, *, with_ages: bool = False) -> list[Entry]:
    """`by` is the column of groups. Without one, everyone's group is empty."""
    if not sheet.has("file", "subject"):
        raise InputError(
            f"{sheet.path} is not a manifest. It needs the columns file, subject and group, "
            f"and has {listed(sheet.columns)}."
        )
    groups = [""] * len(sheet.rows) if by is None else sheet.groups(by)
    columns = sheet.filled("subject"), groups, sheet.sexes(), sheet.filled("file")
    sheet.check_subjects_differ()
    ages_weeks = _ages_weeks(sheet) if with_ages else [None] * len(sheet.rows)
    entries = [
        Entry(sheet.path, row, subject, group, sex, _located(sheet.path, file), trace or None, age)
        for (row, _), subject, group, sex, file, trace, age in zip(
            sheet.rows, *columns, sheet.column("trace"), ages_weeks, strict=True
        )
    ]
    for entry in entries:
        if not os.path.exists(entry.file):  # noqa: PTH110 (Path.exists raises on a long name)
            raise entry.error(
                f"there is no file {entry.file}. Give its path from the manifest's folder."
            )
    return entries


def _ages_weeks(sheet: Sheet) -> list[float | None]:
    column = next((c for c in sheet.columns if _AGE_COLUMN.fullmatch(c)), "age_weeks")
    ages_weeks: list[float | None] = []
    for index, cell in enumerate(sheet.column(column)):
        # "35+4" is weeks and days.
        found = re.fullmatch(r"(\d+(?:[.,]\d+)?)(?: ?\+ ?([0-6]))?", cell)
        weeks = float(found[1].replace(",", ".")) + int(found[2] or 0) / 7 if found else None
        if name_key(cell) not in MISSING and not AGES_WEEKS[0] <= (weeks or 0) <= AGES_WEEKS[1]:
            raise sheet.error(
                index, f"the age is {cell!r}. Give weeks since conception, 40 at term, or nothing."
            )
        ages_weeks.append(weeks)
    return ages_weeks


def _located(manifest: Path, file: str) -> Path:
    path = manifest.parent / file
    # A manifest typed on Windows has backslashes.
    return path if os.path.lexists(path) else manifest.parent / file.replace("\\", "/")
