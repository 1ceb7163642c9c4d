"""The panels of a level series: its curves, and wave V's latency against level."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from edge_app.report import panels
from edge_app.report.figures import plain
from edge_app.report.stacks import Stack, normal_band, wave_v_points

_BAND_COLOUR = "#009e73"
_THRESHOLD_COLOUR = "#b35900"
_MOST_LABELS = 30
_MOST_OVERLAID = 30
_TITLE_LETTERS = 58


def curves(ax: Axes, stack: Stack) -> None:
    """On one scale, the loudest on top. Thin curves are repeats, or else the A and B halves."""
    rows, first = stack.rows, stack.first
    shown = [panels.shown_part(row.whole) for row in rows]
    sizes_uv = [np.ptp(uv[time_ms >= min(1, time_ms[-1])]) for time_ms, uv, _ in shown]
    gap_uv = float(f"{np.percentile(sizes_uv, 80):.1g}") or 1.0
    offsets_uv = -gap_uv * np.arange(len(rows))
    for row, (time_ms, uv, inside), offset_uv in zip(rows, shown, offsets_uv, strict=True):
        colour = "grey" if row.response in ("absent", "inconclusive") else panels.colour(first)
        thin = [panels.shown_part(t.to_trace())[:2] for t in row.traces[:_MOST_OVERLAID]]
        if len(thin) == 1:
            halves_uv = row.whole.halves_uv
            thin = [] if halves_uv is None else [(time_ms, half[inside]) for half in halves_uv]
        for own_ms, own_uv in thin:
            # A noisy repeat is cut off before it hides its neighbours.
            own_uv = np.ma.masked_outside(_centred(own_ms, own_uv), -gap_uv, gap_uv)
            ax.plot(own_ms, own_uv + offset_uv, color=colour, lw=0.5, alpha=0.6 / len(thin) ** 0.5)
        placed_uv = _centred(time_ms, uv) + offset_uv
        ax.plot(time_ms, placed_uv, color=colour, lw=1.4)
        panels.mark(ax, row.waves, time_ms, placed_uv)
        if stack.is_threshold(row):
            ax.axhspan(offset_uv - gap_uv / 2, offset_uv + gap_uv / 2, color="#fdf0dc", zorder=0)
            place = (1, offset_uv + gap_uv / 2)
            style = {"ha": "right", "va": "top", "color": _THRESHOLD_COLOUR, "weight": "bold"}
            ax.annotate("threshold", place, xycoords=ax.get_yaxis_transform(), **style)  # type: ignore[arg-type]
    labels = [
        f"{row.whole.level_db:g}" + f" ×{len(row.traces)}" * (len(row.traces) > 1) for row in rows
    ]
    every = len(rows) // _MOST_LABELS + 1
    ax.set_yticks(offsets_uv[::every], labels[::every])
    ax.set_ylim(offsets_uv[-1] - gap_uv, 1.3 * gap_uv)
    ax.margins(x=0)
    where = first.ear and f"{first.ear} ear" + ", contralateral" * first.contralateral
    lines = [plain(", ".join(filter(None, [first.step, where, first.stimulus])) or "Level series")]
    if stack.threshold:
        lines += map(plain, textwrap.wrap(f"Threshold: {stack.threshold.text}", _TITLE_LETTERS))
    if flags := dict.fromkeys(n for row in rows for t in row.traces for n in t.abnormal):
        lines.append(f"Abnormal: {', '.join(flags)}")
    panels.label(ax, "\n".join(lines), "ms", f"{_scale(stack)} (curves {gap_uv:g} µV apart)")


def latency_by_level(ax: Axes, stack: Stack) -> None:
    """A hollow point is a doubtful mark."""
    traces = [trace for row in stack.rows for trace in row.traces]
    points, colour = wave_v_points(stack), panels.colour(stack.first)
    panels.label(ax, "Wave V against level", _scale(stack), "ms")
    if not points:
        panels.explain(ax, "No wave V is marked.")
        return
    if band := normal_band(traces):
        source = next(trace.norms.source for trace in traces if trace.norms)
        levels_db, low_ms, high_ms = np.transpose(band)
        ax.fill_between(levels_db, low_ms, high_ms, color=_BAND_COLOUR, alpha=0.18, lw=0)
        ax.set_title(f"Wave V against level\n± 3 SD, {plain(source, 50)}", size="medium")
    else:
        ax.set_title("Wave V against level\nno norms apply", size="medium")
    ax.plot([p.level_db for p in points], [p.latency_ms for p in points], color=colour, lw=1)
    for point in points:
        face = "white" if point.doubtful else colour
        ax.plot(point.level_db, point.latency_ms, "o", color=colour, mfc=face, ms=5)
    ax.grid(color="#eeeeee")
    ax.set_axisbelow(True)


def _centred(time_ms: np.ndarray, uv: np.ndarray) -> np.ndarray:
    """On the part beside its label, so that the two stay together on a drifting curve."""
    return uv - np.median(uv[time_ms <= time_ms[0] + 12])


def _scale(stack: Stack) -> str:
    return plain(f"dB {stack.first.level_scale or ''}".strip())
