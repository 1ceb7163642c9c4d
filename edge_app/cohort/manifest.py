"""The table that says which file is whose, and reading those files."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from edge_app.analysis.options import Options
from edge_app.cohort.sheet import Sex, Sheet, listed, name_key, read_sheet
from edge_app.formats.contents import Contents
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from wavefive_errors import InputError

# What a trace picked by the manifest's `trace` column is called, so that all subjects' match.
PICKED_TRACE = "trace"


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


def read_manifest(path: Path, *, group_required: bool = True) -> list[Entry]:
    """An error names the row of a missing file, a repeated subject or an unknown sex."""
    sheet = read_sheet(path, "file")
    return entries_of(sheet, "group" if group_required or sheet.has("group") else None)


def entries_of(sheet: Sheet, by: str | None) -> list[Entry]:
    """`by` is the column of groups. Without one, everyone's group is empty."""
    if not sheet.has("file", "subject"):
        raise InputError(
            f"{sheet.path} is not a manifest. It needs the columns file, subject and group, "
            f"and has {listed(sheet.columns)}."
        )
    groups = [""] * len(sheet.rows) if by is None else sheet.groups(by)
    columns = sheet.filled("subject"), groups, sheet.sexes(), sheet.filled("file")
    sheet.check_subjects_differ()
    entries = [
        Entry(sheet.path, row, subject, group, sex, _located(sheet.path, file), trace or None)
        for (row, _), subject, group, sex, file, trace in zip(
            sheet.rows, *columns, sheet.column("trace"), strict=True
        )
    ]
    for entry in entries:
        if not os.path.exists(entry.file):  # noqa: PTH110 (Path.exists raises on a long name)
            raise entry.error(
                f"there is no file {entry.file}. Give its path from the manifest's folder."
            )
    return entries


def _located(manifest: Path, file: str) -> Path:
    path = manifest.parent / file
    # A manifest typed on Windows has backslashes.
    return path if os.path.lexists(path) else manifest.parent / file.replace("\\", "/")
