"""An operator's changes to the marked waves. The software's own marks are always kept."""

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import marks_again
from edge_app.analysis.options import Options
from edge_app.analysis.picker import wave_at
from edge_app.analysis.result import WAVE_NAMES, Repeats, Result, TraceResult, Wave, WaveName
from edge_app.analysis.series import series_key
from edge_app.analysis.whose_ear import warned_again
from wavefive_errors import InputError

_NEAREST_MS = 0.1


def _check_markable(trace: TraceResult) -> None:
    if trace.screen:
        raise InputError("A screening has a verdict and no waves to mark. Record a diagnostic.")
    if trace.response in ("absent", "inconclusive"):
        raise InputError(
            f"The response is {trace.response} here, so there is no wave to mark. "
            "Record more sweeps, or overrule it."
        )


def with_mark(result: Result, position: int, name: WaveName, latency_ms: float | None) -> Result:
    """Put a wave at `latency_ms`, or as near as the other waves allow. None removes it.

    The trace is judged again by the norms that it was recorded with. The automatic marks of the
    rest of its series follow.
    """
    trace = result.traces[position]
    _check_markable(trace)
    automatic = trace.automatic_waves or trace.waves
    wave: Wave | None = None
    if latency_ms is not None:
        latency_ms = round(_in_order(trace, name, latency_ms), 3)
        wave = automatic[name]
        if wave is None or wave.latency_ms != latency_ms:
            wave = wave_at(trace.to_trace(), name, latency_ms)
    waves = trace.waves | {name: wave}
    traces = list(result.traces)
    traces[position] = trace.model_copy(
        update={"waves": waves, "automatic_waves": None if waves == automatic else automatic}
    )
    traces, repeats = with_series_marked(result, traces, position)
    traces = read_waves(traces, Options(), repeats)
    return warned_again(result.model_copy(update={"traces": traces, "repeats": repeats}))


def with_series_marked(
    before: Result, traces: list[TraceResult], position: int, *, itself: bool = False
) -> tuple[list[TraceResult], list[Repeats]]:
    """Only what this change moves is replaced: the rest may be an earlier release's marks."""
    key = series_key(traces[position])
    series = [k for k, t in enumerate(traces) if t.curve and series_key(t) == key]
    if len(series) < 2 and not itself:
        return traces, before.repeats
    were, _ = marks_again([before.traces[k] for k in series])
    are, found = marks_again([traces[k] for k in series])
    traces = list(traces)
    for k, old, new in zip(series, were, are, strict=True):
        moved = itself if k == position else old != new
        if moved and not traces[k].automatic_waves:
            traces[k] = traces[k].model_copy(update={"waves": new})
    waves = {series[repeats.traces[0]]: repeats.waves for repeats in found}
    return traces, [
        repeats.model_copy(update={"waves": waves.get(repeats.traces[0], repeats.waves)})
        for repeats in before.repeats
    ]


def _in_order(trace: TraceResult, name: WaveName, latency_ms: float) -> float:
    assert trace.curve, "a stored trace has its curve"
    place = WAVE_NAMES.index(name)
    before = [w.latency_ms for n in WAVE_NAMES[:place] if (w := trace.waves[n])]
    after = [w.latency_ms for n in WAVE_NAMES[place + 1 :] if (w := trace.waves[n])]
    first_ms = max(before, default=0.0) + _NEAREST_MS
    last_ms = min(after, default=trace.curve.time_ms[-1]) - _NEAREST_MS
    if first_ms > last_ms + 1e-9:
        raise InputError(f"There is no room for wave {name}. Move its neighbour first.")
    return min(max(latency_ms, first_ms), last_ms)
