"""Tucker-Davis BioSigRZ `.arf`: groups of records, in binary.

A group's ids, memos, times and paths are never read.
"""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels
from edge_app.formats.contents import UNTESTED, Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.systems.fields import key, with_variables
from edge_app.formats.units import UV_PER
from wavefive_errors import InputError

_WHAT = "BioSigRZ .arf file"
_MOST_GROUPS, _MOST_RECORDS = 200, 2000
_FILE = struct.Struct(f"<3h{_MOST_GROUPS}i{_MOST_RECORDS}i")
_GROUP = struct.Struct("<4xh314x150s50s106x")
# Channel, points, delay, duration, period, averages, artefacts, variables; then the cursors.
_RECORD = struct.Struct("<16xBxH3f10x2H16x10f360x")
# BioSigRP's group has two times of four bytes, not eight.
_RP_GROUP_BYTES = _GROUP.size - 8


def is_arf(start: bytes) -> bool:
    if len(start) < 10:
        return False
    kind, groups, records, first = struct.unpack_from("<3hi", start)
    counted = 0 < groups <= _MOST_GROUPS and 0 <= records <= _MOST_RECORDS
    return kind == 1 and counted and _FILE.size <= first < 2**28


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        _, groups, declared, *offsets = _next(file, _FILE)
        if offsets[_MOST_GROUPS] - offsets[0] == _RP_GROUP_BYTES:
            raise InputError("This .arf is from BioSigRP, not BioSigRZ. Export it as text there.")
        found: list[tuple[Trace, dict[str, str]]] = []
        for number, offset in enumerate(offsets[:groups], 1):
            # So no byte is read twice, and the traces cannot outgrow the file.
            if offset < file.tell():
                raise damaged(_WHAT, "its groups overlap")
            file.seek(offset)
            found += _records(file, f"group {number}" if groups > 1 else "", declared - len(found))
    if len(found) != declared:
        raise damaged(_WHAT, f"it has {len(found)} of its {declared} records")
    traces = with_variables([trace for trace, _ in found], [others for _, others in found])
    gain = "Its values were taken as volts at the electrodes. The amplifier's gain was not applied."
    return Contents(labels.named(traces), [UNTESTED, gain], unit="V")


def _next(file: BinaryIO, layout: struct.Struct) -> tuple[Any, ...]:
    if len(data := file.read(layout.size)) < layout.size:
        raise damaged(_WHAT)
    return layout.unpack(data)


def _texts(data: bytes, width: int) -> list[str]:
    parts = (data[at : at + width].partition(b"\0")[0] for at in range(0, len(data), width))
    return [part.decode("latin-1").strip() for part in parts]


def _records(file: BinaryIO, group: str, most: int) -> Iterator[tuple[Trace, dict[str, str]]]:
    count, names, units = _next(file, _GROUP)
    if not 0 <= count <= most:
        raise damaged(_WHAT, "a group has more records than the file")
    keys = list(map(key, _texts(names, 15)))
    unit_of = dict(zip(keys, _texts(units, 5), strict=True))
    for _ in range(count):
        channel, points, delay_ms, _, period_us, sweeps, rejected, *values = _next(file, _RECORD)
        if len(data := file.read(4 * points)) < 4 * points:
            raise damaged(_WHAT)
        # Single precision turns 0.1 into 0.10000000149.
        delay_ms, period_us, *values = (float(f"{v:.7g}") for v in (delay_ms, period_us, *values))
        stated = {k: v for k, v in zip(keys, values, strict=True) if k and math.isfinite(v)}
        tone = next((k for k in stated if k.startswith("freq")), "")
        level = next((k for k in stated if k.startswith("level")), "")
        frequency_hz = stated.pop(tone, 0) * (1000 if key(unit_of.get(tone, "")) == "khz" else 1)
        trace = Trace(
            name="",
            time_ms=time_grid_ms(delay_ms, period_us / 1000, points),
            uv=np.frombuffer(data, "<f4").astype(float) * UV_PER["V"],
            level_db=stated.pop(level, None),
            stimulus=labels.tone(frequency_hz) if frequency_hz else "click",
            step=f"{group} {f'channel {channel}' * (channel > 1)}".strip() or None,
            sweeps=sweeps,
            rejected=rejected,
        )
        yield trace, {name: f"{value:g}" for name, value in stated.items()}
