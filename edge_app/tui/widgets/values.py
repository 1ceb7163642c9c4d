"""The figures beside a stored trace's curves."""

from textual.content import Content

from edge_app.analysis.against_norms import measures
from edge_app.analysis.audiogram import point_of
from edge_app.analysis.result import Threshold, TraceResult
from edge_app.report import wording
from edge_app.tui.widgets.drawing import BLANK, cell, ear_style, labelled, lines, spread, text

_METHODS = {"average": "Average", "window": "Window method", "bandpass": "Band-pass method"}


def against_norms(trace: TraceResult, width: int, height: int) -> Content:
    gap = [BLANK] * (height > 24)
    rows = [_title(trace, width)]
    if trace.automatic_response:
        rows.append(labelled("* overruled", f"automatic: {trace.automatic_response}", width))
    rows.append(text(_quality(trace), "$muted"))
    if trace.masking_db is not None:
        rows.append(text(f"masked with {trace.masking_db:.0f} dB SPL", "$muted"))
    if score := wording.template(trace):
        rows += text(f"Template {score}").wrap(width)
    rows += [*gap, _row(BLANK, "value", "normal" if trace.norms else "no norms", width, "$muted")]
    for measure in measures(trace):
        if measure.value is not None or measure.abnormal or measure.name in trace.waves:
            value, normal = wording.measure_cells(trace, measure)
            name = text(measure.name.replace("interaural", "IA"), "$muted")
            rows.append(_row(name, value, normal, width, "bold $warning" * measure.abnormal))
    if sizes := [f"{name} {wave.amplitude_uv:.2f}" for name, wave in trace.waves.items() if wave]:
        rows.append(text("µV  ", "$muted") + text("  ".join(sizes)))
    key = ["* operator's  ( ) automatic"] * bool(trace.automatic_waves)
    key += ["? after a value: doubtful"] * any(w and w.doubtful for w in trace.waves.values())
    if trace.norms:
        key += ["! abnormal  ? provisional range", f"By {trace.norms.source}"]
    key += ["IA: later than the other ear"] * any(trace.interaural_ms.values())
    return lines([*rows, *gap, *(cell(words, width, "$muted") for words in key)])


def spectral_features(trace: TraceResult, width: int, height: int) -> Content:
    rows = [_title(trace, width)]
    for method, title in _METHODS.items():
        if features := getattr(trace.spectral, method):
            block = [labelled(name, value, width, "") for name, value in wording.spectral(features)]
        else:
            block = text(trace.spectral.reasons.get(method, ""), "$muted").wrap(width)
        if method == "average" or len(rows) + len(block) + 1 <= height:
            rows += [text(title, "bold"), *block]
    return lines(rows)


def threshold_name(found: Threshold) -> str:
    point = point_of(found)
    return (
        point.name
        if point
        else f"{str(found.ear).capitalize()} ear, {found.step or found.stimulus}"
    )


def threshold_words(found: Threshold) -> str:
    return f"{threshold_name(found)}: {(point_of(found) or found).text}."


def level_words(trace: TraceResult) -> str:
    """What tells a trace from the others of its series."""
    masked = trace.masking_db is not None
    return f"{trace.level_db:g} dB{' masked' * masked} {wording.response(trace)}"


def _title(trace: TraceResult, width: int) -> Content:
    response = text(wording.response(trace), "bold")
    style = f"bold {ear_style(wording.shown_side(trace))}"
    return spread(cell(trace.name, width - response.cell_length - 1, style), response, width)


def _quality(trace: TraceResult) -> str:
    return f"{trace.sweeps} sweeps, noise {wording.noise(trace.residual_noise_nv)}"


def _row(name: Content, value: str, normal: str, width: int, style: str) -> Content:
    return spread(
        name, text(f"{value:<11}", style) + text(f"{normal:<12}", "$muted"), min(width, 36)
    )
