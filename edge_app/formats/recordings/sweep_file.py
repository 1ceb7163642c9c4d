"""Single sweeps in `.npz`, through the unit's own averager and detector, a block at a time."""

import math
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import limits, units
from edge_app.formats.contents import Contents, bounded, step_ms_at, time_grid_ms
from edge_app.formats.failures import unpacking
from edge_app.formats.hints import Hints
from edge_app.formats.recordings import sweeps
from wavefive_errors import InputError

WHAT = "sweep file"
_BLOCK_VALUES = 2**17


def read(archive: zipfile.ZipFile, options: Options, hints: Hints) -> Contents:
    count, samples = sweeps_shape(archive)
    sample_rate_hz = _required(archive, "sample_rate_hz", hints.sample_rate_hz)
    start_ms = _required(archive, "start_ms", hints.start_ms)
    level_db = _scalar(archive, "level_db")
    level_db = hints.level_db if level_db is None else level_db
    blank = Trace(
        name="sweeps" if level_db is None else f"{level_db:g} dB",
        time_ms=time_grid_ms(start_ms, step_ms_at(sample_rate_hz), samples),
        uv=np.zeros(samples),
        level_db=level_db,
        rate_hz=_scalar(archive, "rate_hz"),
        population=options.population,
    )
    polarities = _polarities(archive, count, hints)
    notes: list[str] = []
    size = units.spread(list(np.nan_to_num(next(_blocks(archive)).astype(float))))
    uv_per = units.UV_PER[units.unit_of_sweeps("uV", size, hints.unit, notes)]
    blocks_uv = (block.astype(float) * uv_per for block in _blocks(archive))
    trace = sweeps.averaged(blocks_uv, bounded(blank), polarities, options, hints)
    if doubt := units.doubt_of_sweeps(size * uv_per):
        trace = sweeps.explained(trace, doubt)
    return Contents([trace], notes)


def sweeps_shape(archive: zipfile.ZipFile, name: str = "sweeps_uv") -> tuple[int, int]:
    if f"{name}.npy" not in archive.namelist():
        raise InputError(
            "This is no sweep file. It needs sweeps_uv (sweeps × samples), sample_rate_hz and "
            "start_ms."
        )
    with unpacking(WHAT), archive.open(f"{name}.npy") as file:
        shape, _, dtype = _header(file)
    if len(shape) != 2 or min(shape) < 1 or dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, as sweeps × samples. Save it so.")
    limits.check_sweeps(shape[0])
    limits.check_samples(shape[1])
    return shape[0], shape[1]


def small_array(archive: zipfile.ZipFile, name: str, most_values: int) -> np.ndarray | None:
    """None if it is missing. Nothing is ever unpickled."""
    if f"{name}.npy" not in archive.namelist():
        return None
    with unpacking(WHAT), archive.open(f"{name}.npy") as file:
        shape, _, dtype = _header(file)
        if dtype.kind not in "fiub" or not 0 < math.prod(shape) <= most_values:
            many = "one number" if most_values == 1 else f"{most_values:,} numbers"
            raise InputError(f"{name} must be {many}. Save it so.")
        return np.frombuffer(file.read(), dtype, math.prod(shape))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _scalar(archive: zipfile.ZipFile, name: str) -> float | None:
    values = small_array(archive, name, 1)
    return None if values is None or np.isnan(values[0]) else float(values[0])


def _required(archive: zipfile.ZipFile, name: str, hint: float | None) -> float:
    stated = _scalar(archive, name)
    if (value := hint if stated is None else stated) is None:
        raise InputError(f"It has no {name}. Add that, or give --{name.replace('_', '-')}.")
    return value


def _polarities(archive: zipfile.ZipFile, count: int, hints: Hints) -> np.ndarray:
    stated = small_array(archive, "polarities", count)
    if stated is None:
        return np.resize([1, -1] if hints.alternating else [1], count)
    if len(stated) != count or not np.isin(stated, (-1, 0, 1)).all():
        raise InputError("polarities must be +1 or -1 for each sweep. Save it so.")
    return np.where(stated > 0, 1, -1)


def _blocks(archive: zipfile.ZipFile) -> Iterator[np.ndarray]:
    with unpacking(WHAT), archive.open("sweeps_uv.npy") as file:
        (count, samples), by_column, dtype = _header(file)
        size = max(_BLOCK_VALUES // samples, 1)
        # Stored by column, no sweep is whole before the end of the file.
        whole = np.frombuffer(file.read(), dtype).reshape(samples, count).T if by_column else None
        for start in range(0, count, size):
            rows = min(size, count - start)
            if whole is not None:
                yield whole[start : start + rows]
            else:
                data = file.read(rows * samples * dtype.itemsize)
                yield np.frombuffer(data, dtype).reshape(rows, samples)
        # The checksum is tested at the end.
        file.read()
