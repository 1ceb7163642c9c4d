"""The conventional reading of marked waves."""

from edge_app.analysis.options import Options
from edge_app.analysis.result import TraceResult, WaveName

_INTERVALS: tuple[tuple[WaveName, WaveName], ...] = (("I", "III"), ("III", "V"), ("I", "V"))
_RATIOS: tuple[tuple[WaveName, WaveName], ...] = (("I", "V"), ("III", "V"))


def read_waves(results: list[TraceResult], options: Options) -> list[TraceResult]:
    """Fill in everything that follows from the marks. Call it again when a mark has changed."""
    return [_with_measures(result) for result in results]


def _with_measures(result: TraceResult) -> TraceResult:
    intervals_ms: dict[str, float | None] = {}
    ratios: dict[str, float | None] = {}
    for first, second in _INTERVALS:
        a, b = result.waves[first], result.waves[second]
        interval_ms = round(b.latency_ms - a.latency_ms, 3) if a and b else None
        intervals_ms[f"{first}-{second}"] = interval_ms
        if (first, second) in _RATIOS:
            ratio = a.amplitude_uv / b.amplitude_uv if a and b and b.amplitude_uv else None
            ratios[f"{first}/{second}"] = ratio and round(ratio, 3)
    return result.model_copy(update={"intervals_ms": intervals_ms, "amplitude_ratios": ratios})
