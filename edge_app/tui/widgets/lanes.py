"""What a trace looks like in a chart: its average, its halves, its MMS curves, its spectrum."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge_app.analysis.polarities import Polarities
from edge_app.analysis.result import TraceResult, WaveName, Waves
from edge_app.analysis.spectral import average_of
from edge_app.analysis.trace import Trace
from edge_app.dsp import spectra
from edge_app.dsp.pipelines import Variant
from edge_app.tui.widgets.chart import Curve, Lane, Mark

SPECTRUM_LAST_KHZ = 3.0
_SPECTRUM_SPAN_DB = 50.0
_LEAST_SPAN_UV = 0.05


def span_uv(trace: Trace) -> float:
    return max(float(np.ptp(trace.uv[trace.time_ms >= 0])), _LEAST_SPAN_UV)


def wave_marks(waves: Waves, automatic: Waves | None, held: WaveName | None = None) -> list[Mark]:
    """An operator's mark has a star, and the automatic one stays under the curve in brackets."""
    marks = []
    for name, wave in waves.items():
        was = (automatic or waves)[name]
        if was and was != wave:
            marks.append(Mark(was.latency_ms, f"({name})", "$muted", below=True))
        if wave:
            style = "bold reverse $accent" if name == held else "bold"
            label = name + "?" * wave.doubtful + "*" * (was != wave)
            marks.append(Mark(wave.latency_ms, label, style, line=name == held))
    return marks


def average_lane(
    trace: Trace, title: tuple[str, str], style: str, marks: Sequence[Mark] = ()
) -> Lane:
    span = span_uv(trace)
    return Lane([title, _scale(span)], [_from_zero(trace, trace.uv, style)], span, marks, 2)


def on_one_scale(stack: Sequence[Lane], responses: Iterable[Trace] = ()) -> list[Lane]:
    """Averages, which then can be compared. One that is far noisier keeps its own scale.

    The scale holds `responses` too, or the noise of the levels under them would look as large.
    """
    spans = sorted(lane.span for lane in stack)
    shared = max(span for span in spans if span <= 3 * spans[(len(spans) - 1) // 2])
    shared = max([shared, *map(span_uv, responses)])
    scaled = []
    for lane in stack:
        span = max(shared, lane.span)
        # Where they share it, the last lane gives the scale for all.
        said = lane is stack[-1] or spans[-1] > shared
        title = [lane.title[0], _scale(span) if said else ("", "")]
        scaled.append(lane._replace(span=span, title=title))
    return scaled


def halves_lane(trace: Trace, style: str) -> Lane:
    halves = np.zeros((2, len(trace.uv))) if trace.halves_uv is None else trace.halves_uv
    a, b = _from_zero(trace, halves[0], style), _from_zero(trace, halves[1], "$muted")
    span = max(float(np.ptp([a.y, b.y])), _LEAST_SPAN_UV)
    title = [("Halves ", "$muted"), ("A", f"bold {style}"), (" and B", "$muted"), _scale(span)]
    return Lane(title, [b._replace(dotted=True), a], span)


def polarities_lane(kept: Polarities, title: tuple[str, str], style: str, span: float = 0) -> Lane:
    """From the sound's arrival on: the earphone's artefact before it may be far larger."""
    time_ms = np.array(kept.time_ms)
    condensation, rarefaction = kept.curves_uv[:, time_ms >= 0]
    span = max(span, float(np.ptp([condensation, rarefaction])), _LEAST_SPAN_UV)
    x = time_ms[time_ms >= 0]
    curves = [Curve(x, rarefaction, "$foreground", dotted=True), Curve(x, condensation, style)]
    return Lane([title, _scale(span)], curves, span, weight=2)


def polarities_key(style: str) -> list[tuple[str, str]]:
    return [("── condensation", style), ("  ·· rarefaction", "$foreground")]


def mms_lanes(trace: Trace, style: str, marks: Sequence[Mark] = ()) -> list[Lane]:
    """One for each of the paper's windows, the widest first."""
    from edge_app.dsp.mms import mms

    time_ms, curves = mms(trace.time_ms, trace.uv) or (trace.time_ms, {})
    spans = {window: max(float(uv.max()), _LEAST_SPAN_UV) for window, uv in curves.items()}
    return [
        Lane(
            [(f"MMS {w}", "$muted"), _scale(spans[w])], [Curve(time_ms, uv, style)], spans[w], marks
        )
        for w, uv in curves.items()
    ]


def spectrum_lane(trace: TraceResult, style: str) -> Lane:
    uv = average_of(trace, "average", Variant())
    if isinstance(uv, str) or not np.ptp(uv):
        return Lane([("This trace has no spectrum", "$muted")], [], 1)
    share = spectra.periodogram(uv)
    db = 10 * np.log10((share / share.max()).clip(10 ** (-_SPECTRUM_SPAN_DB / 10)))
    title = [("Power of the average", "$muted"), (f"  ↕{_SPECTRUM_SPAN_DB:g} dB", "$muted")]
    return Lane(title, [Curve(spectra.HZ / 1000, db, style)], _SPECTRUM_SPAN_DB)


def _from_zero(trace: Trace, uv: np.ndarray, style: str) -> Curve:
    shown = trace.time_ms >= 0
    return Curve(trace.time_ms[shown], uv[shown], style)


def _scale(span: float) -> tuple[str, str]:
    return f"  ↕{span:.2f} µV", "$muted"
