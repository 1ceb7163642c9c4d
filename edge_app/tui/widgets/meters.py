"""The figures beside the curves of a running exam."""

from collections.abc import Sequence

from textual.content import Content

from edge_app.analysis.trace import Trace
from edge_app.exam.events import Progress
from edge_app.report import wording
from edge_app.tui.widgets.drawing import BLANK, bar, ear_style, labelled

_FULL_EEG_UV = 12.0


def name_of(trace: Trace) -> str:
    ear = f"{trace.ear} ear".capitalize()
    return f"{ear[0]} {trace.step} {trace.level_db:g} dB" if trace.step else ear


def meters(running: Sequence[Progress], width: int, *, at_most: bool) -> list[Content]:
    """`at_most` says that a verdict may come before the time is up."""
    if not running:
        return []
    last = max(running, key=lambda progress: progress.seconds_left)
    minutes, seconds = divmod(round(last.seconds_left), 60)
    eeg_uv, hinted = max(p.eeg_uv for p in running), any(p.hint for p in running)
    rows = []
    for progress in running:
        trace = progress.traces[0]
        if trace.polarities:
            # The evidence is for neural waves, and would be read as the microphonic's.
            continue
        share = "response found" if progress.evidence >= 1 else f"{progress.evidence:.0%}"
        label = name_of(trace) if len(running) > 1 else "Evidence"
        rows.append(labelled(label, "not tested" if trace.response == "untested" else share, width))
        if len(running) <= 2:
            rows.append(bar(progress.evidence, width, ear_style(trace.side)))
    rows += [
        BLANK,
        labelled("Time left", f"{'at most ' * at_most}{minutes}:{seconds:02}", width),
        bar(last.done, width, "$accent"),
        BLANK,
        labelled("EEG", f"{eeg_uv:.1f} µV", width),
        bar(eeg_uv / _FULL_EEG_UV, width, "$warning" if hinted else "$muted"),
    ]
    if len(running) > 2:
        return rows
    trace = max((p.traces[0] for p in running), key=lambda trace: trace.residual_noise_nv or 0)
    rejected = trace.rejected or 0
    return [
        *rows,
        BLANK,
        labelled("Residual noise", wording.noise(trace.residual_noise_nv), width),
        labelled("Sweeps", str(trace.sweeps), width),
        labelled(
            "Rejected",
            f"{rejected} ({rejected / max(rejected + (trace.sweeps or 0), 1):.0%})",
            width,
        ),
    ]
