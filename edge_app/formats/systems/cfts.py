"""Eaton-Peabody CFTS files, old (`:RUN-`) and version 3 (`[FAST ABR]`)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet
from edge_app.formats.systems.fields import Fields, key, values_of

MARK = re.compile(r"^:run-", re.MULTILINE)
MARK_3 = re.compile(r"^\[(fast|standard) abr\]", re.MULTILINE)
_WHAT = "CFTS file"


def read(sheet: Sheet) -> Contents:
    limits.check_samples(sheet.count_number_rows(2 * limits.MOST_SAMPLES) / 2)
    lines = sheet.lines()
    fields = _header(sheet, lines, r"^:?([^:]+):(.*)", r":data\b")
    values = _columns(sheet, lines, None)
    if values.shape[1] % 2:
        raise damaged(_WHAT, "it has an odd number of rows")
    # The second half is the difference between the polarities, over the same times.
    values = values[:, : values.shape[1] // 2]
    period = "SAMPLE (usec)" if fields.text("SAMPLE (usec)") else "SAMPLE (µsec)"
    blank = Trace(
        name="",
        time_ms=time_grid_ms(0, fields.number(period) / 1000, values.shape[1]),
        uv=values[0],
        ear=labels.ear_of(fields.text("SW EAR")),
        stimulus=_stimulus(fields, "SW FREQ"),
        rate_hz=fields.optional("REP RATE (/sec)"),
        sweeps=fields.count("# AVERAGES"),
    )
    levels = _listed(fields, "LEVELS", len(values))
    return _series(sheet, blank, values, levels, _listed(fields, "Avgs", len(values)))


def read_3(sheet: Sheet) -> Contents:
    limits.check_samples(sheet.count_number_rows(limits.MOST_SAMPLES))
    lines = sheet.lines()
    fields = _header(sheet, lines, r"^([^=]+)=(.*)", r"\[data\]")
    names = [name.strip(' "') for name in next(lines, (0, ""))[1].strip().lower().split("\t")]
    neural = [at for at, name in enumerate(names) if name.startswith("neural")]
    if not neural or key(names[0]) != "timems":
        raise damaged(_WHAT, "there are no tab-separated columns `Time (ms)` and `Neural_`")
    limits.check_traces(len(neural))
    values = _columns(sheet, lines, len(names))
    step_ms = step_ms_at(fields.number("Response.Fs (Hz)"))
    time_ms = time_grid_ms(values[0, 0], step_ms, values.shape[1])
    if np.abs(time_ms - values[0]).max() > step_ms / 2:
        raise damaged(_WHAT, "its times do not follow `Response.Fs (Hz)`")
    blank = Trace(
        name="",
        time_ms=time_ms,
        uv=values[0],
        ear=labels.ear_of(fields.text("Stimulus.Destination")),
        stimulus=_stimulus(fields, "Frequency (kHz)"),
        rate_hz=fields.optional("Stimulus.Rep rate (/sec)"),
        sweeps=fields.count("Response.Averages"),
    )
    levels = [names[at].partition("_")[2] for at in neural]
    return _series(sheet, blank, values[neural], levels, _listed(fields, "Avgs", len(neural)))


def _header(sheet: Sheet, lines: Iterator[tuple[int, str]], pair: str, end: str) -> Fields:
    fields = Fields(_WHAT, sheet, 1)
    for _, line in lines:
        if re.match(end, line.strip(' "'), re.IGNORECASE):
            return fields
        found = (re.match(pair, part.strip(' "\n')) for part in line.split("\t"))
        fields.update((match[1], match[2]) for match in found if match)
    raise damaged(_WHAT, "it has no data")


def _columns(sheet: Sheet, lines: Iterator[tuple[int, str]], count: int | None) -> np.ndarray:
    rows = []
    for number, line in lines:
        cells = line.split()
        if count is None:
            limits.check_traces(count := len(cells))
        rows.append(values_of(_WHAT, sheet, number, cells, count))
    if len(rows) < 2:
        raise damaged(_WHAT, "it has no data")
    return np.array(rows).T


def _listed(fields: Fields, label: str, count: int) -> list[str]:
    """One entry for each trace; "" where it is blank."""
    entries = [entry.strip() for entry in fields.text(label).split(";")]
    if not any(entries):
        return [""] * count
    if len(entries) < count or any(entries[count:]):
        raise damaged(_WHAT, f"`{label}` does not list its {count} traces")
    return entries[:count]


def _stimulus(fields: Fields, label: str) -> str | None:
    if (khz := fields.optional(label)) is not None and ".wav" not in fields.text(label).lower():
        return labels.tone(1000 * khz)
    return {"clicks": "click", "click": "click", "noise": "noise"}.get(key(fields.text(label)))


def _series(
    sheet: Sheet, blank: Trace, values: np.ndarray, levels: list[str], sweeps: list[str]
) -> Contents:
    traces = []
    for uv, level, count in zip(values, levels, sweeps, strict=True):
        silent, level_db = level.lower() == "-inf", sheet.number(level, 1)
        if level and level_db is None and not silent:
            raise damaged(_WHAT, "a level is no number")
        traces.append(
            replace(
                blank,
                uv=uv,
                level_db=level_db,
                stimulus=labels.NO_SOUND if silent else blank.stimulus,
                sweeps=round(sheet.number(count, 1) or 0) or blank.sweeps,
            )
        )
    return Contents(labels.named(traces))
