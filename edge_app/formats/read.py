"""Recognises a file by its content and reads its traces."""

import re
import zipfile
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import electrodes, labels, limits, units
from edge_app.formats.contents import UNTESTED, Contents, bounded
from edge_app.formats.exports import reader
from edge_app.formats.exports.writer import SHEETS
from edge_app.formats.failures import reading, unpacking
from edge_app.formats.hints import Hints
from edge_app.formats.recordings import brainvision, edf, recording, sweep_file
from edge_app.formats.sheets.numbers import DecimalMark
from edge_app.formats.sheets.opening import open_sheet, zip_members
from edge_app.formats.sheets.sheet import Sheet, TextSheet
from edge_app.formats.sheets.workbook import WorkbookSheet
from edge_app.formats.systems import (
    arf,
    baer,
    biologic,
    biosig,
    bracketed,
    cfts,
    interacoustics,
    smartep,
)
from edge_app.formats.tables import by_rows, table
from edge_app.formats.tables.grid import FINDINGS, read_grid, top_rows
from edge_app.formats.tables.shape import row_shape
from wavefive_errors import InputError

_SYSTEMS = (
    (smartep.MARK, smartep.read),
    (bracketed.MARK, bracketed.read),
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
    if any(re.search(r"(^| )100 hz", f"{t.stimulus} {t.step}".lower()) for t in traces):
        notes.append(
            "Its 100 Hz may stand for a click, as it does in many labs' files. A tone's waves "
            "are sought later than a click's, so for a click write 0 there."
        )
    turned = electrodes.upside_down_note([trace.name for trace in traces])
    if turned and not (hints.invert or contents.exam):
        notes.append(turned)
    if not options.population and any(map(labels.is_for_animals, traces)):
        notes.append(
            "Its tones are too high for a human test. For animals, give --population other."
        )
    return replace(contents, traces=traces, notes=[f"{path}: {note}" for note in notes])


def _read(path: Path, options: Options, hints: Hints) -> Contents:
    with path.open("rb") as file:
        start = file.read(256)
    if edf.is_edf(start):
        signals = edf.EdfFile(path)
        if own := reader.read_edf(signals):
            return _own(own, options, hints)
        return recording.read(signals, options, hints, [])
    if brainvision.is_brainvision(start):
        notes = [UNTESTED]
        source = brainvision.BrainVisionFile(path, notes, all_markers=bool(hints.trigger))
        return recording.read(source, options, hints, notes)
    if arf.is_arf(start):
        return _system(arf.read(path), hints)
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
            return _system(interacoustics.read(sheet), hints)
    else:
        # Opening a large workbook is slow, so this cannot wait for the reader.
        limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    for mark, read in _SYSTEMS:
        if mark.search(sheet.head):
            return _system(read(sheet), hints)
    rows, notes = sheet.rows(), []
    if isinstance(sheet, WorkbookSheet) and len(sheet.titles) > 1 and not hints.sheet:
        if sheet.titles[:2] == list(SHEETS[:2]):
            rows = chain.from_iterable(sheet.rows(t) for t in SHEETS if t in sheet.titles)
        else:
            number = sheet.titles.index(sheet.title) + 1
            notes.append(f"Sheet {number} of {len(sheet.titles)} was read; --sheet names another.")
    top = top_rows(rows)
    rows = chain(top, rows)
    if shape := row_shape(sheet, top, hints):
        contents = by_rows.read(sheet, rows, shape, options, hints)
        return replace(contents, notes=notes + contents.notes)
    grid = read_grid(sheet, rows)
    after = next(grid.rest, None)
    if after and after[1][0].lower() == FINDINGS:
        return _own(reader.read_table(sheet, grid, grid.rest), options, hints)
    if after:
        notes.append(f"From row {after[0]} on there are no times, so the table ends there.")
    contents = table.read(grid, hints)
    return _scaled(replace(contents, notes=notes + contents.notes), -1 if hints.invert else 1)


def _own(contents: Contents, options: Options, hints: Hints) -> Contents:
    if hints.invert:
        raise InputError("wavefive's own exports are vertex-positive up. Leave out --invert.")
    if hints.unit or hints.time_unit or hints.sample_rate_hz or hints.start_ms:
        note = "Its format fixes its units and times, so the options for them were not used."
        contents = replace(contents, notes=[*contents.notes, note])
    return reader.with_options(contents, options)


def _system(contents: Contents, hints: Hints) -> Contents:
    """Another system's export, with the options that can correct it."""
    traces, notes = contents.traces, list(contents.notes)
    size_uv = units.spread([trace.uv for trace in traces])
    size = size_uv / units.UV_PER[contents.unit]
    unit = units.chosen_unit(contents.unit, size, hints.unit, notes)
    if not units.is_possible(size, unit):
        span = f"{size:.3g} {units.shown(unit)}"
        notes.append(f"A span of {span} is unusual. If that is not the unit, give --unit.")
    if hints.start_ms and not contents.states_start:
        traces = [replace(t, time_ms=np.round(t.time_ms + hints.start_ms, 12)) for t in traces]
    if hints.time_unit or hints.sample_rate_hz or (hints.start_ms and contents.states_start):
        notes.append("Its format fixes its times, so the options for them were not used.")
    factor = units.UV_PER[unit] / units.UV_PER[contents.unit]
    return _scaled(Contents(traces, notes), -factor if hints.invert else factor)


def _scaled(contents: Contents, factor: float) -> Contents:
    traces = [
        replace(
            t, uv=t.uv * factor, halves_uv=None if t.halves_uv is None else t.halves_uv * factor
        )
        for t in contents.traces
    ]
    return replace(contents, traces=traces)


def _completed(trace: Trace, hints: Hints) -> Trace:
    if trace.level_db is None and trace.stimulus != labels.NO_SOUND:
        trace = replace(trace, level_db=hints.level_db)
    return replace(trace, ear=trace.ear or hints.ear)
