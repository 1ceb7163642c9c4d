"""Recognises a file by its content and reads its traces."""

import zipfile
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, bounded
from edge_app.formats.exports import reader
from edge_app.formats.exports.writer import SHEETS
from edge_app.formats.failures import reading, unpacking
from edge_app.formats.hints import Hints
from edge_app.formats.recordings import edf, edf_recording, sweep_file
from edge_app.formats.sheets import table
from edge_app.formats.sheets.grid import FINDINGS, read_grid
from edge_app.formats.sheets.numbers import DecimalMark
from edge_app.formats.sheets.opening import open_sheet, zip_members
from edge_app.formats.sheets.sheet import Sheet, TextSheet
from edge_app.formats.sheets.workbook import WorkbookSheet
from edge_app.formats.systems import baer, biologic, biosig, cfts, interacoustics, smartep
from wavefive_errors import InputError

_SYSTEMS = (
    (smartep.MARK, smartep.read),
    (cfts.MARK, cfts.read),
    (cfts.MARK_3, cfts.read_3),
    (biosig.MARK, biosig.read),
    (biosig.MARK_RZ, biosig.read_rz),
    (biologic.MARK_BIOMAP, biologic.read_biomap),
    (biologic.MARK_LABELLED, biologic.read_labelled),
    (baer.MARK, baer.read),
)
_DECIMAL_MARKS: dict[str | None, DecimalMark] = {"point": ".", "comma": ","}


def read_file(path: Path, options: Options | None = None, hints: Hints | None = None) -> Contents:
    """Single sweeps are averaged and tested as they are read, which is why `options` matter.

    Each note starts with the path.
    """
    options, hints = options or Options(), hints or Hints()
    # Whatever overflows is refused by `bounded`.
    with reading(path), np.errstate(all="ignore"):
        limits.check_file(path)
        contents = _read(path, options, hints)
        if not contents.traces:
            raise InputError("It holds no trace. Export it again, with its curves.")
        limits.check_traces(len(contents.traces))
        traces = [bounded(_completed(trace, hints)) for trace in contents.traces]
    notes = list(contents.notes)
    if hints.level_db is not None and any(t.level_db not in (None, hints.level_db) for t in traces):
        notes.append("It states its own level, which is kept in place of --level-db.")
    if not options.population and any(map(labels.is_for_animals, traces)):
        notes.append(
            "Its tones are too high for a human test. For animals, give --population other."
        )
    return Contents(traces, [f"{path}: {note}" for note in notes], contents.exam)


def _read(path: Path, options: Options, hints: Hints) -> Contents:
    with path.open("rb") as file:
        start = file.read(256)
    if edf.is_edf(start):
        signals = edf.EdfFile(path)
        if own := reader.read_edf(signals):
            return _own(own, options, hints)
        return edf_recording.read(signals, options, hints)
    if any(member.endswith(".npy") for member in zip_members(path) or ()):
        with unpacking(sweep_file.WHAT):
            archive = zipfile.ZipFile(path)
        with archive:
            if own := reader.read_npz(archive):
                return _own(own, options, hints)
            return sweep_file.read(archive, options, hints)
    sheet = open_sheet(path, hints.sheet, _DECIMAL_MARKS.get(hints.decimal))
    return _read_sheet(sheet, options, hints)


def _read_sheet(sheet: Sheet, options: Options, hints: Hints) -> Contents:
    if isinstance(sheet, TextSheet):
        first = next(sheet.chunks(), "").lstrip()[:1]
        if first == "{":
            return _own(reader.read_json(sheet), options, hints)
        if first == "<":
            return _averaged(interacoustics.read(sheet), hints, states_units=True)
    else:
        # Opening a large workbook is slow, so this cannot wait for the reader.
        limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    for mark, read in _SYSTEMS:
        if mark.search(sheet.head):
            return _averaged(read(sheet), hints, states_units=True)
    rows, notes = sheet.rows(), []
    if isinstance(sheet, WorkbookSheet) and len(sheet.titles) > 1 and not hints.sheet:
        if sheet.titles[:2] == list(SHEETS[:2]):
            rows = chain.from_iterable(sheet.rows(t) for t in SHEETS if t in sheet.titles)
        else:
            number = sheet.titles.index(sheet.title) + 1
            notes.append(f"Sheet {number} of {len(sheet.titles)} was read; --sheet names another.")
    grid = read_grid(sheet, rows)
    after = next(grid.rest, None)
    if after and after[1][0].lower() == FINDINGS:
        return _own(reader.read_table(sheet, grid, grid.rest), options, hints)
    if after:
        notes.append(f"From row {after[0]} on there are no times, so the table ends there.")
    contents = table.read(grid, hints)
    return _averaged(replace(contents, notes=notes + contents.notes), hints, states_units=False)


def _own(contents: Contents, options: Options, hints: Hints) -> Contents:
    if hints.invert:
        raise InputError("wavefive's own exports are vertex-positive up. Leave out --invert.")
    return reader.with_options(_averaged(contents, hints, states_units=True), options)


def _averaged(contents: Contents, hints: Hints, *, states_units: bool) -> Contents:
    stated = hints.unit or hints.time_unit or hints.sample_rate_hz or hints.start_ms
    if states_units and stated:
        note = "Its format fixes its units and times, so the options for them were not used."
        contents = replace(contents, notes=[*contents.notes, note])
    if not hints.invert:
        return contents
    inverted = [
        replace(
            trace, uv=-trace.uv, halves_uv=None if trace.halves_uv is None else -trace.halves_uv
        )
        for trace in contents.traces
    ]
    return replace(contents, traces=inverted)


def _completed(trace: Trace, hints: Hints) -> Trace:
    if trace.level_db is None and trace.stimulus != labels.NO_SOUND:
        trace = replace(trace, level_db=hints.level_db)
    return replace(trace, ear=trace.ear or hints.ear)
