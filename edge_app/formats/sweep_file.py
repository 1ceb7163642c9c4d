"""Single sweeps in `.npz`, through the unit's own averager and detector."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_app.analysis.builder import Averaging, TraceBuilder, search_for
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.dsp.cutter import Sweeps
from edge_app.formats.hints import Hints
from stimuli.errors import InputError

_BLOCK_SWEEPS = 256


def read(path: Path, options: Options, hints: Hints) -> list[Trace]:
    try:
        with np.load(path, allow_pickle=False) as file:
            sweeps_uv = file["sweeps_uv"]
            _, samples = sweeps_uv.shape
            step_ms = 1000 / float(file["sample_rate_hz"])
            time_ms = float(file["start_ms"]) + np.arange(samples) * step_ms
            level_db = float(file["level_db"]) if "level_db" in file else hints.level_db
    except (KeyError, ValueError, TypeError, ZeroDivisionError, zipfile.BadZipFile):
        raise InputError(
            "This is no sweep file. It needs sweeps_uv (sweeps × samples), sample_rate_hz and "
            "start_ms."
        ) from None
    blank = Trace(
        path.stem, time_ms, np.zeros(samples), level_db=level_db, population=options.population
    )
    builder = TraceBuilder([blank], Averaging(search_for(blank, options)), options)
    for start in range(0, len(sweeps_uv), _BLOCK_SWEEPS):
        uv = sweeps_uv[start : start + _BLOCK_SWEEPS, None].astype(float)
        builder.add(Sweeps(uv, np.ones(len(uv)), np.full(len(uv), "", object)))
    return [replace(builder.traces()[0], verdict=builder.verdict(0))]
