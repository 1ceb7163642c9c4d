"""Writes a result as CSV, XLSX, JSON, EDF+ or NPZ. `exported.py` reads each back."""

import json
import zipfile
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from edge_app.analysis.result import Curve, Result, TraceResult
from edge_app.formats.exports import flat
from edge_app.formats.exports.edf_writer import write_edf
from edge_app.formats.output import whole_file, write_csv
from edge_app.formats.sheets.workbook import write_workbook
from edge_app.formats.tables.grid import FINDINGS
from wavefive_errors import InputError

VERSION_KEY, VERSION = "wavefive_export", 1
TYPES = (".csv", ".xlsx", ".json", ".edf", ".npz")
TABLE_TYPES = (".csv", ".xlsx")
SHEETS = ("curves", FINDINGS, "buffers", "exam")
RESULT_MEMBER = "result_json_utf8"

# For a trace's place in the result: blocks of its sweeps × samples in µV, and their polarities.
KeptSweeps = Callable[[int], Iterable[tuple[np.ndarray, np.ndarray]]]


def check_type(path: Path, types: Sequence[str]) -> str:
    if (suffix := path.suffix.lower()) not in types:
        raise InputError(f"Cannot tell what to write from {path}. End it in {', '.join(types)}.")
    return suffix


def export(
    result: Result, path: Path, *, sweeps: KeptSweeps | None = None, replace: bool = False
) -> None:
    """The type comes from the extension. Only `.npz` needs `sweeps`."""
    suffix = check_type(path, TYPES)
    curves = [trace.curve for trace in result.traces if trace.curve]
    if suffix != ".json" and not 0 < len(curves) == len(result.traces):
        raise InputError("This exam ended before any curve was recorded. Export it as .json.")
    with whole_file(path, replace=replace) as temporary:
        if suffix == ".csv":
            blocks = _sheets(result, curves).values()
            write_csv(temporary, list(chain.from_iterable([[], *rows] for rows in blocks))[1:])
        elif suffix == ".xlsx":
            write_workbook(temporary, _sheets(result, curves))
        elif suffix == ".json":
            document = {VERSION_KEY: VERSION} | result.to_dict(curves=True)
            temporary.write_text(json.dumps(document, allow_nan=False) + "\n")
        elif suffix == ".edf":
            write_edf(temporary, result, curves, {VERSION_KEY: VERSION})
        else:
            _write_npz(temporary, result, curves, sweeps or (lambda _: ()))


def export_findings(
    traces: Sequence[TraceResult], files: Sequence[str | None], path: Path, *, replace: bool
) -> None:
    """One table, with a row for each trace."""
    suffix = check_type(path, TABLE_TYPES)
    rows = [[f, *row] for f, row in zip(["file", *files], flat.findings_rows(traces), strict=True)]
    with whole_file(path, replace=replace) as temporary:
        if suffix == ".csv":
            write_csv(temporary, rows)
        else:
            write_workbook(temporary, {FINDINGS: rows})


def _sheets(result: Result, curves: list[Curve]) -> dict[str, list[Sequence[object]]]:
    """A trace has the same column throughout, so the blocks of a CSV file line up."""
    names = [trace.name for trace in result.traces]
    columns = [dict(zip(curve.time_ms, curve.uv, strict=True)) for curve in curves]
    times_ms = sorted(set().union(*columns))
    _, *findings = zip(*flat.findings_rows(result.traces), strict=True)
    buffers = [dict(flat.flattened(_buffers(trace))) for trace in result.traces]
    paths = dict.fromkeys(chain.from_iterable(buffers))
    about = flat.flattened(result.model_dump(mode="json", exclude={"traces"}))
    blocks: tuple[list[Sequence[object]], ...] = (
        [["time_ms", *names], *([ms, *(column.get(ms) for column in columns)] for ms in times_ms)],
        [[FINDINGS, *names], ["curve.unit", *["uV"] * len(names)], *findings],
        [["buffers", *names], *([path, *(one.get(path) for one in buffers)] for path in paths)],
        # The version comes last, where it also shows that nothing was cut off.
        [["exam"], *(field for field in about if field[1] is not None), [VERSION_KEY, VERSION]],
    )
    return dict(zip(SHEETS, blocks, strict=True))


def _buffers(trace: TraceResult) -> dict[str, Any]:
    halves = dict(zip("AB", trace.halves_uv or (), strict=False))
    apart = trace.polarities.model_dump(exclude_none=True) if trace.polarities else {}
    return {"halves_uv": halves, "method_uv": trace.method_uv or {}, "polarities": apart}


def _write_npz(path: Path, result: Result, curves: list[Curve], sweeps: KeptSweeps) -> None:
    """The first trace with sweeps has the plain names; the others' end in their number."""
    checksums: dict[str, int] = {}
    with zipfile.ZipFile(path, "w") as archive:
        for at, (trace, curve) in enumerate(zip(result.traces, curves, strict=True)):
            polarities = [block for _, block in sweeps(at)]
            if not polarities:
                continue
            ending = f"_{at + 1}" if checksums else ""
            shape = (sum(map(len, polarities)), len(curve.uv))
            blocks = (uv for uv, _ in sweeps(at))
            checksums[f"sweeps_uv{ending}"] = _add_sweeps(
                archive, f"sweeps_uv{ending}", shape, blocks
            )
            arrays = {
                "polarities": np.concatenate(polarities),
                "sample_rate_hz": trace.sample_rate_hz,
                "start_ms": curve.time_ms[0],
                "level_db": trace.level_db,
                "rate_hz": trace.rate_hz,
                "name": trace.name,
            }
            for name, value in arrays.items():
                if value is not None:
                    _add_array(archive, name + ending, np.asarray(value))
        if not checksums:
            raise InputError(
                "This exam has no kept sweeps. Record with --keep-sweeps, or export it as .csv."
            )
        document = {VERSION_KEY: VERSION, "checksums": checksums} | result.model_dump(mode="json")
        _add_array(archive, RESULT_MEMBER, np.frombuffer(json.dumps(document).encode(), np.uint8))


def _add_array(archive: zipfile.ZipFile, name: str, values: np.ndarray) -> None:
    with archive.open(f"{name}.npy", "w") as file:
        np.lib.format.write_array(file, values, allow_pickle=False)


def _add_sweeps(
    archive: zipfile.ZipFile, name: str, shape: tuple[int, int], blocks: Iterable[np.ndarray]
) -> int:
    """A block at a time. Returns the checksum that the archive holds for them."""
    written = 0
    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for uv in blocks:
            # An exam that is still running may have gained sweeps since they were counted.
            file.write(uv[: max(shape[0] - written, 0)].astype("<f4").tobytes())
            written += len(uv)
    return archive.getinfo(f"{name}.npy").CRC
