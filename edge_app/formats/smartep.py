"""Intelligent Hearing Systems SmartEP text exports."""

import numpy as np

from edge_app.analysis.trace import Trace
from stimuli.errors import InputError
from stimuli.levels import Ear

MARK = "Identifier:"
_COLUMNS_PER_RECORD = 6
_EARS: dict[str, Ear] = {"R": "right", "L": "left", "B": "both"}


def read(text: str) -> list[Trace]:
    rows = [[cell.strip() for cell in line.split(",")] for line in text.splitlines() if line]
    try:
        data_at = [row[0] for row in rows].index("Data Pnt:")
        header = {row[0].rstrip(":"): row[1::_COLUMNS_PER_RECORD] for row in rows[:data_at]}
        records = sum(map(bool, header["Sweeps"]))
        values = np.array(
            [r[: 1 + records * _COLUMNS_PER_RECORD] for r in rows[data_at + 1 :]], float
        )
        traces = [_record(header, values, k) for k in range(records)]
    except (KeyError, IndexError, ValueError):
        raise InputError("This SmartEP export is cut short or damaged. Export it again.") from None
    return [trace for trace in traces if trace.uv.any()]


def _record(header: dict[str, list[str]], values: np.ndarray, k: int) -> Trace:
    first = 1 + k * _COLUMNS_PER_RECORD
    period_ms = float(header["Smp. Period"][k]) / 1000
    tone_hz = float(header["Stim. Freq."][k])
    level_db = float(header["Intensity"][k])
    return Trace(
        name=f"{level_db:g} dB #{k + 1}",
        time_ms=(values[:, 0] - float(header["Zero Position"][k])) * period_ms,
        uv=values[:, first + 1],
        halves_uv=values[:, [first + 3, first + 5]].T,
        ear=_EARS.get(header["Ear"][k]),
        level_db=level_db,
        stimulus=f"tone {tone_hz:g} Hz" if tone_hz else "click",
        rate_hz=float(header["Stim. Rate"][k]),
        sweeps=int(header["Sweeps"][k]),
        rejected=int(header["Artifacts"][k]),
    )
