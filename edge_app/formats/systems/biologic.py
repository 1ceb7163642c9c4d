"""Bio-logic AEP exports: the unlabelled BioMAP style, and labelled AEPtoASCII."""

import csv
import re
from dataclasses import dataclass, field, replace
from itertools import dropwhile, islice

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.numbers import is_number
from edge_app.formats.sheets.sheet import Row, Sheet
from edge_app.formats.systems.fields import Fields, key, values_of

MARK_BIOMAP = re.compile(r"^bioma(p|rk).*\n.*\n(right|left|bin|both)|\Abiomap.*\t", re.MULTILINE)
MARK_LABELLED = re.compile(r"^patient id(?s:.*)(epoch \(ms\)|chan \d+ bank)", re.MULTILINE)
_WHAT = "Bio-logic export"
_BIOMAP_LABELS = (
    ("", "", "", "Epoch (ms)", "Points", "Pre/Post Time(ms)"),
    ("Ear", "", "Stimulus", "Polarity", "Intensity", "Rate"),
)
_LABELS = {"patientid", "epochms", "points", "ear", "intensity", "averages"}
_BANK = re.compile(r"chan(\d{1,3})bank(\d{1,3})")
_AVERAGE_BANK, _DIFFERENCE_BANK = 10, 11


def read_biomap(sheet: Sheet) -> Contents:
    lines = dropwhile(lambda line: not key(line[1]).startswith("bioma"), sheet.lines())
    header = list(islice(lines, 4))
    if len(header) < 4:
        raise damaged(_WHAT, "it has no data")
    fields = Fields(_WHAT, sheet, header[1][0])
    for names, (_, line) in zip(_BIOMAP_LABELS, header[1:3], strict=True):
        delimiter = next((mark for mark in "\t;" if mark in line), ",")
        fields.update(
            zip(names, next(csv.reader([line[:4000]], delimiter=delimiter)), strict=False)
        )
    blank = _blank(fields)
    stripped = (line.strip(' \t\n",;') for _, line in lines)
    cells = list(islice(filter(None, stripped), limits.MOST_SAMPLES + 1))
    limits.check_samples(len(cells))
    uv = values_of(_WHAT, sheet, header[3][0] + 1, cells, len(blank.time_ms))
    note = "Its times are as read. With insert earphones, Bio-logic's own marks are 0.8 ms earlier."
    return Contents(labels.named([replace(blank, uv=uv)]), [note])


@dataclass
class _Recording:
    fields: Fields
    sweeps: dict[tuple[int | None, int | None], int | None] = field(default_factory=dict)
    label_row: list[str] = field(default_factory=list)
    banks: list[tuple[int, int]] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)


def read_labelled(sheet: Sheet) -> Contents:
    limits.check_traces(sheet.count("epoch (ms)"))
    traces: list[Trace] = []
    recording = None
    for row in sheet.rows():
        first = key(row[1][0])
        if first == "patientid" or (recording and recording.values and first.isalpha()):
            traces += _traces(recording) if recording else []
            recording = _Recording(Fields(_WHAT, sheet, row[0]))
        if recording:
            _take(recording, sheet, row)
    return Contents(labels.named(traces + (_traces(recording) if recording else [])))


def _take(recording: _Recording, sheet: Sheet, row: Row) -> None:
    number, cells = row
    if recording.values or (recording.banks and is_number(cells[0])):
        recording.values.append(values_of(_WHAT, sheet, number, cells, len(recording.banks)))
        limits.check_samples(len(recording.values))
        return
    banks = [_BANK.fullmatch(key(cell)) for cell in cells]
    recording.banks = [(int(b[1]), int(b[2])) for b in banks if b] if all(banks) else []
    if _LABELS & set(map(key, cells)):
        recording.label_row = cells
    elif not recording.banks:
        pairs = list(zip(recording.label_row, cells, strict=False))
        recording.fields.update(pairs)
        if recording.fields.text("Points"):
            recording.fields.samples("Points")
        if "averages" in map(key, recording.label_row):
            bank = Fields(_WHAT, sheet, number, pairs)
            at = (bank.count("Channel"), bank.count("Bank"))
            recording.sweeps.setdefault(at, bank.count("Averages"))


def _traces(recording: _Recording) -> list[Trace]:
    blank = _blank(recording.fields)
    if len(recording.values) != len(blank.time_ms):
        found = f"a recording has {len(recording.values)} of its {len(blank.time_ms)} points"
        raise damaged(_WHAT, found)
    columns = dict(zip(recording.banks, np.array(recording.values).T, strict=True))
    alternating = key(recording.fields.text("Polarity")).startswith("alt")
    traces = []
    for channel in dict.fromkeys(channel for channel, _ in columns):
        banks = [bank for at, bank in columns if at == channel and bank != _DIFFERENCE_BANK]
        # Banks 1 and 2 are then the polarities. They differ by more than noise, so are no A and B.
        if _AVERAGE_BANK in banks:
            groups = [[_AVERAGE_BANK]]
        else:
            groups = [banks] if alternating and banks == [1, 2] else [[bank] for bank in banks]
        for group in groups:
            counted = (group, [1, 2]) if group == [_AVERAGE_BANK] else (group,)
            sums = (sum(recording.sweeps.get((channel, b)) or 0 for b in c) for c in counted)
            traces.append(
                replace(
                    blank,
                    uv=np.mean([columns[channel, bank] for bank in group], axis=0),
                    step=f"channel {channel}" if channel > 1 else None,
                    sweeps=next(filter(None, sums), None),
                )
            )
    return traces


def _blank(fields: Fields) -> Trace:
    points = fields.samples("Points")
    step_ms = fields.number("Epoch (ms)") / points
    level = labels.level_in(fields.text("Intensity")) or {"level_db": fields.optional("Intensity")}
    return Trace(
        name="",
        time_ms=time_grid_ms(fields.number_or_zero("Pre/Post Time(ms)"), step_ms, points),
        uv=np.zeros(points),
        ear=labels.ear_of(fields.text("Ear")),
        stimulus=labels.stimulus_in(fields.text("Stimulus")),
        rate_hz=fields.optional("Rate"),
        **level,
    )
