"""Traces in, result out: the same for the board and for every file."""

from collections.abc import Sequence

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.pool import pool
from edge_app.analysis.reading import read_waves
from edge_app.analysis.response import with_response
from edge_app.analysis.result import Result, Spectral, trace_result
from edge_app.analysis.series import thresholds
from edge_app.analysis.trace import Trace
from edge_app.analysis.waves import find_waves
from edge_app.dsp import spectra


def analyze(traces: Sequence[Trace], options: Options | None = None) -> Result:
    """The findings of each trace, in order, and the threshold of each level series."""
    options = options or Options()
    tested = [with_response(t, options) for t in (pool(list(traces)) if options.pool else traces)]
    results = [
        trace_result(trace, waves=waves, spectral=_spectral(trace))
        for trace, waves in zip(tested, find_waves(tested), strict=True)
    ]
    return Result(traces=read_waves(results, options), thresholds=thresholds(tested))


def _spectral(trace: Trace) -> Spectral:
    step_ms = 1000 / trace.sample_rate_hz
    if trace.time_ms[0] > step_ms or trace.time_ms[-1] < spectra.GRID_MS[-1] - step_ms:
        return Spectral(reasons={"average": "The trace does not cover 0 to 15 ms."})
    uv = np.interp(spectra.GRID_MS, trace.time_ms, trace.uv)
    if not np.ptp(uv):
        return Spectral(reasons={"average": "The trace is flat."})
    return Spectral(average=spectra.features(uv))
