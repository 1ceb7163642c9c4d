"""One person's findings as named numbers."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import TraceResult
from edge_app.analysis.spectral import AVERAGES
from edge_app.analysis.trace import Trace
from edge_app.cohort.layout import Layout
from edge_app.dsp.pipelines import Variant
from edge_app.dsp.spectra import SPAN_MS

Kind = Literal["waves", "spectral", "template"]
KINDS: tuple[Kind, ...] = ("waves", "spectral", "template")
_SHORT_SPAN_MS = 10


def measure(traces: Sequence[Trace], layout: Layout) -> dict[str, float]:
    """Waves and spectral features, named `trace.kind.measure`. What was not found is NaN."""
    span_ms = spectral_span_ms(layout)
    results = analyze(traces, Options(spectral=Variant(span_ms))).traces
    return {
        f"{slot.name}.{name}": math.nan if value is None else value
        for slot, result in zip(layout.slots, results, strict=True)
        for name, value in (*_waves(result), *_spectral(result, span_ms))
    }


def spectral_span_ms(layout: Layout) -> int:
    """The paper's 15 ms where everyone has it, else its shorter window, else what there is."""
    return SPAN_MS if layout.to_ms >= SPAN_MS else min(int(layout.to_ms), _SHORT_SPAN_MS)


def kind_of(feature: str) -> str:
    return feature.split(".")[-2].partition("_")[0]


def _waves(result: TraceResult) -> Iterator[tuple[str, float | None]]:
    for name, wave in result.waves.items():
        yield f"waves.{name}_latency_ms", wave.latency_ms if wave else None
        yield f"waves.{name}_amplitude_uv", wave.amplitude_uv if wave else None
    yield from ((f"waves.{name}_ms", ms) for name, ms in result.intervals_ms.items())
    yield from ((f"waves.{name}_ratio", ratio) for name, ratio in result.amplitude_ratios.items())


def _spectral(result: TraceResult, span_ms: int) -> Iterator[tuple[str, float]]:
    span = "" if span_ms == SPAN_MS else f"_{span_ms}ms"
    # Both electrodes carry the same cross-spectrum, and it is one feature.
    cross = (result.side or result.ear) == "left" and result.spectral.cross
    for method in AVERAGES:
        for name, value in (getattr(result.spectral, method) or {}).items():
            yield f"spectral_{method}{span}.{name}", value
        for name, value in ((cross and cross.get(method)) or {}).items():
            yield f"spectral_{method}{span}.cross_{name}", value
