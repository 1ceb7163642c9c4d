"""Traces in, result out: the same for the board and for every file."""

from collections.abc import Sequence

from edge_app.analysis.options import Options
from edge_app.analysis.pool import pool
from edge_app.analysis.reading import read_waves
from edge_app.analysis.response import with_response
from edge_app.analysis.result import WAVE_NAMES, Result, TraceResult, Waves, trace_result
from edge_app.analysis.series import thresholds
from edge_app.analysis.spectral import with_spectra
from edge_app.analysis.trace import Trace
from edge_app.analysis.waves import find_waves, wave_at

_LAST_MARK_MS = 30.0


def analyze(traces: Sequence[Trace], options: Options | None = None) -> Result:
    """The findings of each trace, in order, and the threshold of each level series."""
    options = options or Options()
    tested = [with_response(t, options) for t in (pool(list(traces)) if options.pool else traces)]
    results = list(map(_marked, tested, find_waves(tested)))
    results = with_spectra(read_waves(results, options), options.spectral)
    warnings = []
    if reference := options.reference:
        results = list(map(reference.scored, results))
        warnings = reference.warnings(results)
    return Result(traces=results, thresholds=thresholds(tested), warnings=warnings)


def _marked(trace: Trace, found: Waves) -> TraceResult:
    if trace.marks_ms is None:
        return trace_result(trace, waves=found)
    waves: Waves = dict.fromkeys(WAVE_NAMES)
    first_ms, last_ms = max(trace.time_ms[0], 0), min(trace.time_ms[-1], _LAST_MARK_MS)
    for name in WAVE_NAMES:
        latency_ms = trace.marks_ms.get(name)
        # An edited export may hold a mark that is not on its curve.
        if latency_ms is not None and first_ms < last_ms and first_ms <= latency_ms <= last_ms:
            automatic = found[name]
            moved = automatic is None or automatic.latency_ms != latency_ms
            waves[name] = wave_at(trace, name, latency_ms) if moved else automatic
    return trace_result(trace, waves=waves, automatic_waves=found)
