"""Reads wavefive's own exports back, with the response and noise that the sweeps gave."""

import json
import zipfile
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.options import Options
from edge_app.analysis.result import WAVE_NAMES, TraceResult
from edge_app.analysis.trace import Trace
from edge_app.formats import limits
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.exports import flat
from edge_app.formats.exports.edf_writer import PREFIX
from edge_app.formats.exports.writer import RESULT_MEMBER, VERSION, VERSION_KEY
from edge_app.formats.failures import damaged, unpacking
from edge_app.formats.output import unguarded
from edge_app.formats.recordings import sweep_file
from edge_app.formats.recordings.edf import EdfFile
from edge_app.formats.sheets.numbers import is_number
from edge_app.formats.sheets.sheet import Row, Sheet, TextSheet
from edge_app.formats.tables.grid import Grid
from edge_app.verdict.carried import verdict_from
from wavefive_errors import InputError

_WHAT = "wavefive export"
# Everything else is worked out again.
_CARRIED = {field.name for field in fields(Trace)} | {"curve", "screen", "waves", "automatic_waves"}
_EXAM_FIELDS = {
    *("id", "patient", "protocol", "started_at", "status", "simulated", "calibrated"),
    *("population", "lost_frames"),
}


def read_json(sheet: TextSheet) -> Contents:
    _check_json_size(sheet.chunks())
    with unpacking("JSON file"):
        document = json.loads("".join(sheet.chunks()))
    traces = document.get("traces") if isinstance(document, dict) else None
    if not isinstance(traces, list) or not all(
        isinstance(t, dict) and t.get("curve") for t in traces
    ):
        raise InputError(
            "This JSON holds no curves from wavefive. Write it with `wavefive export`, or --curves."
        )
    return _contents({VERSION_KEY: VERSION} | document)


def read_npz(archive: zipfile.ZipFile) -> Contents | None:
    """None if it is no export, or if its sweeps have been changed since."""
    text = sweep_file.small_array(archive, RESULT_MEMBER, limits.MOST_BYTES)
    if text is None:
        return None
    checksums = {member.filename.removesuffix(".npy"): member.CRC for member in archive.infolist()}
    with unpacking(_WHAT):
        document = json.loads(text.tobytes())
        if any(checksums.get(name) != crc for name, crc in document["checksums"].items()):
            return None
    contents = _contents(document)
    return replace(contents, traces=list(map(_with_verdict, contents.traces)))


def read_edf(edf: EdfFile) -> Contents | None:
    """None if it is no export."""
    if edf.records > 1:
        return None
    texts = [text[len(PREFIX) :] for _, text in edf.annotations() if text.startswith(PREFIX)]
    if not texts:
        return None
    with unpacking(_WHAT):
        parts = list(map(json.loads, texts))
        [document] = (part for part in parts if VERSION_KEY in part)
        places = {part["signal"]: part for part in parts if "signal" in part}
        document["traces"] = []
        for number, signal in enumerate(edf.signals, 1):
            place = places[number]
            step_ms = step_ms_at(place["trace"]["sample_rate_hz"])
            time_ms = time_grid_ms(place["start_ms"], step_ms, place["samples"])
            uv = signal.scaled(np.concatenate(list(edf.counts(signal)))[: len(time_ms)])
            document["traces"].append({"curve": _curve(time_ms, uv)} | place["trace"])
    return _contents(document)


def read_table(sheet: Sheet, grid: Grid, rows: Iterable[Row]) -> Contents:
    """`rows` are the blocks after the curves: a field's path, then its value for each trace."""
    table = {}
    for _, (path, *cells) in rows:
        # A spreadsheet may have saved the file again, with decimal commas.
        commas = sheet.decimal == ","
        table[path] = [
            c.replace(",", ".") if commas and is_number(c) else unguarded(c) for c in cells
        ]
    if VERSION_KEY not in table:
        raise damaged(_WHAT, f"its last row, `{VERSION_KEY}`, is missing")
    if grid.is_text.any() or len(table.get("response", [])) != len(grid.names) - 1:
        raise damaged(_WHAT, "its curves hold text, or do not match its findings")
    with unpacking(_WHAT):
        about = flat.nested((path, c[0]) for path, c in table.items() if c and path[:5] == "exam.")
        exam = {k: v for k, v in about.get("exam", {}).items() if k in _EXAM_FIELDS}
        traces = [_table_trace(grid, table, at) for at in range(1, len(grid.names))]
        version = round(float(table[VERSION_KEY][0]))
    exam_or_none = {"patient": None} | exam if exam else None
    return _contents({VERSION_KEY: version, "exam": exam_or_none, "traces": traces})


def with_options(contents: Contents, options: Options) -> Contents:
    traces, notes, exam = contents.traces, list(contents.notes), contents.exam
    if exam and exam.simulated:
        notes.append("This exam was SIMULATED.")
    if exam and exam.status == "interrupted":
        notes.append("This exam was interrupted.")
    if options.window_ms:
        notes.append("Its responses were tested before the export, so --window-ms was not used.")
    if options.population:
        traces = [
            trace
            if trace.population == options.population
            else replace(trace, population=options.population, age_weeks=None)
            for trace in traces
        ]
    if options.population == "other":
        traces = [replace(trace, marks_ms=None) for trace in traces]
    return Contents(traces, notes, exam)


def _table_trace(grid: Grid, table: dict[str, list[str]], at: int) -> dict[str, Any]:
    cells = ((path, row[at - 1]) for path, row in table.items() if len(row) >= at and row[at - 1])
    data = flat.nested(cell for cell in cells if cell[0].split(".")[0] in _CARRIED)
    filled = ~np.isnan(grid.values[at])
    moved = table.get(flat.MARKS_MOVED, [])[at - 1 : at] == ["yes"]
    for name in ("waves", "automatic_waves")[: 1 + moved]:
        data[name] = dict.fromkeys(WAVE_NAMES) | data.get(name, {})
    return data | {
        "name": grid.names[at],
        "curve": _curve(grid.values[0, filled], grid.values[at, filled]),
        "notes": data["notes"].split(flat.LIST_SEPARATOR) if "notes" in data else [],
        "overrules": list(data.get("overrules", {}).values()),
        "halves_uv": [list(uv.values()) for uv in data.get("halves_uv", {}).values()] or None,
        "method_uv": {k: list(uv.values()) for k, uv in data.get("method_uv", {}).items()},
    }


def _curve(time_ms: np.ndarray, uv: np.ndarray) -> dict[str, list[float]]:
    return {"time_ms": time_ms.tolist(), "uv": uv.tolist()}


def _contents(document: dict[str, Any]) -> Contents:
    if document.get(VERSION_KEY) != VERSION:
        raise InputError("This export is from a newer wavefive, or damaged. Update wavefive.")
    with unpacking(_WHAT):
        limits.check_traces(len(document["traces"]))
        exam = Exam.model_validate(document["exam"]) if document.get("exam") else None
        results = (
            TraceResult.model_validate(
                {"sample_rate_hz": 0} | {k: v for k, v in data.items() if k in _CARRIED}
            )
            for data in document["traces"]
        )
        traces = [result.to_trace() for result in results]
    for trace in traces:
        marks_ms = [ms for ms in (trace.marks_ms or {}).values() if ms is not None]
        if marks_ms and not (
            len(trace.time_ms)
            and all(trace.time_ms[0] <= ms <= trace.time_ms[-1] for ms in marks_ms)
        ):
            raise damaged(_WHAT, "a mark lies outside its curve")
    return Contents(traces, exam=exam)


def _with_verdict(trace: Trace) -> Trace:
    """Every sweep file gets one. Here it follows from the test that ran on the sweeps."""
    if trace.verdict or trace.contralateral:
        return trace
    sweeps_used = (trace.sweeps or 0) + (trace.rejected or 0)
    return replace(
        trace, verdict=verdict_from(trace.automatic_response or trace.response, sweeps_used)
    )


def _check_json_size(chunks: Iterable[str]) -> None:
    """Parsing takes many times the file's size in memory, so the limits are checked first."""
    traces = commas = 0
    for chunk in chunks:
        limits.check_traces(traces := traces + chunk.count('"curve"'))
        for at, run in enumerate(chunk.replace("]", '"').split('"')):
            commas = run.count(",") + (0 if at else commas)
            limits.check_samples(commas + 1)
