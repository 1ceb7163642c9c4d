"""Traces in, result out: the same for the board and for every file."""

from collections.abc import Sequence
from dataclasses import replace

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.microphonic import with_microphonics, without_pickup
from edge_app.analysis.noise import noise_rows_uv, residual_noise_nv
from edge_app.analysis.norms import too_young
from edge_app.analysis.options import Options
from edge_app.analysis.picker import wave_at
from edge_app.analysis.pool import pool
from edge_app.analysis.repeats import account_of
from edge_app.analysis.result import WAVE_NAMES, Repeats, Result, TraceResult, Waves, trace_result
from edge_app.analysis.ruled_thresholds import ruled_thresholds, with_corrections
from edge_app.analysis.spectral import with_spectra
from edge_app.analysis.together import groups_of, marks_of
from edge_app.analysis.trace import Trace
from edge_app.analysis.whose_ear import with_crossover_notes
from edge_app.condition import population_at
from edge_app.verdict.averages import Average, judge_average
from edge_app.verdict.search import search_for

_LAST_MARK_MS = 30.0


def analyze(traces: Sequence[Trace], options: Options | None = None) -> Result:
    """The findings of each trace, in order, and the threshold of each level series."""
    options = options or Options()
    tested = [_judged(t, options) for t in (pool(list(traces)) if options.pool else traces)]
    tested = without_pickup(tested)
    groups = groups_of(tested, lambda trace: _judged(trace, options))
    found, repeats = marks_of(tested, groups)
    results = read_waves(list(map(_marked, tested, found)), options, repeats)
    results = with_microphonics(with_spectra(results, options.spectral))
    results, warnings = with_crossover_notes(results, repeats)
    warnings += account_of(traces) if options.pool else []
    warnings += too_young(results, options)
    if reference := options.reference:
        results = list(map(reference.scored, results))
        warnings += reference.warnings(results)
    levels = ruled_thresholds(tested, repeats, options.corrections)
    results = with_corrections(results, levels)
    return Result(traces=results, repeats=repeats, thresholds=levels, warnings=warnings)


def marks_again(results: Sequence[TraceResult]) -> tuple[list[Waves], list[Repeats]]:
    """The automatic waves that these traces would get now, with their operator's marks."""
    traces = [result.to_trace() for result in results]
    return marks_of(traces, groups_of(traces, lambda trace: _judged(trace, Options())))


def _judged(trace: Trace, options: Options) -> Trace:
    """The trace with its population, age, residual noise and response filled in."""
    population = trace.population or options.population or "adult"
    weeks = trace.age_weeks if options.age_weeks is None else options.age_weeks
    if weeks is not None and population != "other":
        population = population_at(weeks)
    noise_nv = residual_noise_nv(trace)
    trace = replace(trace, population=population, age_weeks=weeks, residual_noise_nv=noise_nv)
    if trace.response:
        return trace
    average = Average(trace.time_ms, trace.uv, noise_rows_uv(trace))
    search = search_for(population, trace.stimulus, options.window_ms)
    response, excludes_nv, notes = judge_average(average, trace, search)
    return replace(trace, response=response, excludes_nv=excludes_nv, notes=trace.notes + notes)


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
