"""Averages headed `[IHS ABR]`, `[Eclipse ABR]` or `[CUSTOM ABR]`: a column a level, no times."""

import re
from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import UNTESTED, Contents, step_ms_at, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet
from edge_app.formats.systems.fields import Fields, key, values_of

MARK = re.compile(r"^\[(ihs|eclipse|custom) abr\]", re.MULTILINE)
_WHAT = "bracketed ABR export"
_LONGEST_USUAL_MS = 20


def read(sheet: Sheet) -> Contents:
    limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES + 1) - 1)
    fields = Fields(_WHAT, sheet, 1)
    for data_row, line in sheet.lines():  # noqa: B007
        label, _, value = line.replace('"', "").strip(" \t\n,;").partition("=")
        if label.lower() == "[data]":
            break
        fields.update([(label, value)])
    else:
        raise damaged(_WHAT, "it has no data")
    rows = ((n, list(filter(None, cells))) for n, cells in sheet.rows() if n > data_row)
    number, cells = next(rows, (data_row, []))
    limits.check_traces(len(cells))
    heads = [labels.level_in(cell).get("level_db", sheet.number(cell, number)) for cell in cells]
    listed = [sheet.number(level, 1) for level in fields.text("Levels").split(";") if level.strip()]
    if not heads or None in heads or heads != (listed or heads):
        raise damaged(_WHAT, "the row after `[DATA]` does not hold its `Levels`")
    values = np.array([values_of(_WHAT, sheet, n, cells, len(heads)) for n, cells in rows])
    time_ms = time_grid_ms(0, step_ms_at(fields.number("Response.Fs (Hz)")), len(values))
    blank = Trace("", time_ms, values[:, 0], stimulus=_stimulus(fields))
    traces = [replace(blank, uv=uv, level_db=db) for uv, db in zip(values.T, heads, strict=True)]
    notes = [UNTESTED, _start_note(time_ms)]
    window_ms = fields.optional("Response.Window (ms)") or 0
    if time_ms[-1] + 2.5 * time_ms[1] < window_ms:
        notes.append(f"It has {time_ms[-1]:.3g} of its {window_ms:g} ms. It may be cut short.")
    return Contents(labels.named(traces), notes, states_start=False)


def _stimulus(fields: Fields) -> str | None:
    label = "Stimulus.Frequency (kHz)"
    label = label if fields.text(label) else "Frequency (kHz)"
    kind = key(fields.text("Stimulus.Waveform") + fields.text(label))
    named = next((name for name in ("chirp", "click") if name in kind), None)
    return named or labels.tone(1000 * (fields.optional(label) or 0))


def _start_note(time_ms: np.ndarray) -> str:
    note = "It does not say when the stimulus came. Unless --start-ms is given, that is sample 1."
    if time_ms[-1] < _LONGEST_USUAL_MS:
        return note
    middle_ms = time_ms[len(time_ms) // 2]
    return f"{note} SmartEP puts it at the middle, which here is --start-ms -{middle_ms:g}."
