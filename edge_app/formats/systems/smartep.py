"""Intelligent Hearing Systems SmartEP text exports."""

import re
from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Row, Sheet
from edge_app.formats.systems.fields import Fields, key, values_of

MARK = re.compile(r"smp\. period|^data pnt:.*buffer|^identifier:.*\nfile name", re.MULTILINE)
_WHAT = "SmartEP export"
_COLUMNS_PER_RECORD = 6
_USUAL_POINTS = 1024
# So many zeros in a row in both buffers are padding, never signal.
_PADDING_SAMPLES = 8


def read(sheet: Sheet) -> Contents:
    limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    rows, header = sheet.rows(), []
    for number, cells in rows:
        if key(cells[0]) == "datapnt":
            break
        header.append((number, cells))
    records = _records(sheet, header)
    width = 1 + len(records) * _COLUMNS_PER_RECORD
    values = np.array([values_of(_WHAT, sheet, number, cells, width) for number, cells in rows])
    if len(values) < 2 or (np.diff(values[:, 0]) != 1).any():
        raise damaged(_WHAT, "its points are missing or out of order")
    columns = np.split(values[:, 1:].T, len(records))
    traces = [_trace(f, values[0, 0], uv) for f, uv in zip(records, columns, strict=True)]
    filled = [_without_late_padding(trace) for trace in traces if trace.uv.any()]
    notes = []
    if len(filled) < len(traces):
        notes.append(f"Empty records were left out: {len(traces) - len(filled)}.")
    if len(values) != _USUAL_POINTS:
        notes.append(f"It has {len(values)} points, not {_USUAL_POINTS}. It may be cut short.")
    return Contents(labels.named(filled), notes)


def _records(sheet: Sheet, header: list[Row]) -> list[Fields]:
    periods = [row for row in header if key(row[1][0]) == "smpperiod" and len(row[1]) > 1]
    if not periods:
        raise damaged(_WHAT, "`Smp. Period` is missing from the first column")
    number, cells = periods[0]
    starts = range(1, len(cells), _COLUMNS_PER_RECORD)
    limits.check_traces(len(starts))
    return [
        Fields(_WHAT, sheet, number, ((row[0], row[at]) for _, row in header if len(row) > at))
        for at in starts
    ]


def _trace(fields: Fields, first_point: float, columns: np.ndarray) -> Trace:
    period_ms = fields.number("Smp. Period") / 1000
    start_ms = (first_point - fields.number("Zero Position")) * period_ms
    tone_hz, channel = fields.optional("Stim. Freq."), fields.count("Channel")
    return Trace(
        name="",
        time_ms=time_grid_ms(start_ms, period_ms, columns.shape[1]),
        uv=columns[1],
        # With one buffer unused, the difference would be the response itself.
        halves_uv=columns[[3, 5]] if columns[3].any() and columns[5].any() else None,
        ear=labels.ear_of(fields.text("Ear")),
        level_db=fields.number("Intensity") if fields.text("Intensity") else None,
        stimulus="click" if tone_hz == 0 else labels.tone(tone_hz),
        rate_hz=fields.optional("Stim. Rate"),
        # A second electrode is no repeat of the first, and must not be pooled with it.
        step=f"channel {channel}" if channel and channel > 1 else None,
        sweeps=fields.count("Sweeps"),
        rejected=fields.count("Artifacts"),
    )


def _without_late_padding(trace: Trace) -> Trace:
    """Padding before the stimulus is harmless. After it, it would pass for a quiet recording."""
    if trace.halves_uv is None:
        return trace
    first, last = np.flatnonzero(trace.halves_uv.any(axis=0))[[0, -1]]
    late_start = first >= _PADDING_SAMPLES and trace.time_ms[first] > 0
    early_end = len(trace.uv) - last > _PADDING_SAMPLES
    kept = slice(first if late_start else 0, last + 1 if early_end else None)
    return replace(
        trace, time_ms=trace.time_ms[kept], uv=trace.uv[kept], halves_uv=trace.halves_uv[:, kept]
    )
