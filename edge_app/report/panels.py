"""The panels of `analyze --plot`, each drawn on the axes that it is given."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from edge_app.analysis import template
from edge_app.analysis.reference import Derivation
from edge_app.analysis.result import TraceResult
from edge_app.analysis.spectral import AVERAGES, average_of
from edge_app.dsp import spectra
from edge_app.dsp.mms import mms
from edge_app.dsp.pipelines import BANDPASS_SAMPLES, Variant
from edge_app.report.figures import plain

# Right red and left blue, as on an audiogram.
_EAR_COLOURS = {"right": "#c62828", "left": "#1565c0"}
_METHOD_COLOURS = ("#222222", "#e69f00", "#009e73")
_SHOWN_MS = (-1.0, 20.0)
_HIGHEST_HZ = 2500
_SPECTRUM_DB = 60
_MOST_NAMED = 6


def marked_curve(ax: Axes, trace: TraceResult, derivation: Derivation | None) -> None:
    time_ms, uv, shown = _curve(trace)
    for half_uv in trace.halves_uv or ():
        ax.plot(time_ms, np.array(half_uv)[shown], color=_colour(trace), lw=0.6, alpha=0.3)
    ax.plot(time_ms, uv, color=_colour(trace), lw=1.5)
    if derivation:
        ax.plot(template.GRID_MS, derivation.template_uv, "--", color="grey", label="template")
        _legend(ax)
    _mark(ax, trace, time_ms, uv)
    ax.margins(x=0, y=0.15)
    lines = [
        ", ".join(filter(None, [plain(trace.name), plain(trace.level_text or ""), trace.response]))
    ]
    if trace.abnormal:
        flags = ", ".join(name + "*" * (name in trace.provisional) for name in trace.abnormal)
        lines.append(f"Abnormal: {flags}" + " (* provisional)" * bool(trace.provisional))
    _label(ax, "\n".join(lines), "ms", "µV")


def series(ax: Axes, traces: list[TraceResult]) -> None:
    """Stacked on one scale, the loudest on top. A curve with no response is grey."""
    curves = [_curve(trace)[:2] for trace in traces]
    gap_uv = float(
        np.median([np.ptp(uv[time_ms >= min(1, time_ms[-1])]) for time_ms, uv in curves])
    )
    gap_uv = float(f"{gap_uv:.1g}") or 1.0
    offsets_uv = -gap_uv * np.arange(len(traces))
    for trace, (time_ms, uv), offset_uv in zip(traces, curves, offsets_uv, strict=True):
        placed_uv = uv - np.median(uv) + offset_uv
        none = trace.response in ("absent", "inconclusive")
        ax.plot(time_ms, placed_uv, color="grey" if none else _colour(trace), lw=1.1)
        _mark(ax, trace, time_ms, placed_uv)
    ax.set_yticks(offsets_uv, [f"{trace.level_db:g}" for trace in traces])
    ax.set_ylim(offsets_uv[-1] - gap_uv, 1.5 * gap_uv)
    ax.margins(x=0)
    first = traces[0]
    where = first.ear and f"{first.ear} ear" + ", contralateral" * first.contralateral
    title = ", ".join(filter(None, [first.step, where, first.stimulus])) or "Level series"
    scale = plain(f"dB {first.level_scale or ''}".strip())
    _label(ax, plain(title), "ms", f"{scale} (curves {gap_uv:g} µV apart)")


def mms_curves(ax: Axes, trace: TraceResult) -> None:
    _label(ax, "Moving-minimum subtraction", "ms", "µV")
    if (found := mms(*_curve(trace)[:2])) is None:
        _explain(ax, "The trace is too short.")
        return
    time_ms, curves = found
    for (window, uv), colour in zip(curves.items(), _METHOD_COLOURS, strict=True):
        ax.plot(time_ms, uv, color=colour, lw=1.1, label=f"W = {window}")
    ax.margins(x=0)
    _legend(ax)


def spectrum(ax: Axes, trace: TraceResult) -> None:
    averages, variant = _averages(trace)
    title = "Welch's spectrum" if variant.welch else "Periodogram"
    _label(ax, f"{title}, 0–{variant.span_ms} ms", "Hz", "share of power, dB")
    if not averages:
        _explain(ax, trace.spectral.reasons.get("average", ""))
        return
    highest_db = -np.inf
    for name, x in averages.items():
        colour = _METHOD_COLOURS[AVERAGES.index(name)]
        share = spectra.welch(x) if variant.welch else spectra.periodogram(x)
        share_db = 10 * np.log10(share.clip(1e-30))
        ax.plot(spectra.HZ, share_db, color=colour, lw=1.1, label=name)
        highest_db = max(highest_db, share_db.max())
    ax.axvline(spectra.UPPER_BAND_HZ, color="grey", lw=0.6, ls=":")
    ax.set(xlim=(0, _HIGHEST_HZ), ylim=(highest_db - _SPECTRUM_DB, highest_db + 5))
    _legend(ax)


def time_frequency(ax: Axes, trace: TraceResult) -> None:
    """Of the band-pass average where there is one, as in the paper."""
    averages, _ = _averages(trace)
    if not averages:
        _label(ax, "Pseudo Wigner–Ville", "ms", "Hz")
        _explain(ax, trace.spectral.reasons.get("average", ""))
        return
    name = "bandpass" if "bandpass" in averages else next(iter(averages))
    distribution = spectra.wigner_ville(averages[name])
    points, bins = distribution.shape
    time_ms = spectra.GRID_MS[BANDPASS_SAMPLES.start * (name == "bandpass") :][:points]
    bin_hz = spectra.RATE_HZ / (2 * bins)
    extent = (time_ms[0], time_ms[-1], -bin_hz / 2, (bins - 0.5) * bin_hz)
    ax.imshow(
        distribution.T,
        "magma",
        aspect="auto",
        interpolation="bicubic",
        origin="lower",
        extent=extent,
    )
    ax.set_ylim(0, _HIGHEST_HZ)
    _label(ax, f"Pseudo Wigner–Ville, {name}", "ms", "Hz")


def ellipse(ax: Axes, derivation: Derivation, traces: list[TraceResult]) -> None:
    z, shift_ms = derivation.ellipse.outline()
    ax.fill(shift_ms, z, facecolor="#009e7318", edgecolor="#009e73")
    normals = np.array(derivation.normals).reshape(-1, 2)
    ax.plot(normals[:, 1], normals[:, 0], ".", color="grey", label="normals")
    scores = [(trace.name, trace.template) for trace in traces if trace.template]
    for inside, style, colour in ((True, "o", "#222222"), (False, "X", "#d55e00")):
        points = [(s.shift_ms, s.z) for _, s in scores if s.inside_ellipse == inside]
        if points:
            label = "inside" if inside else "outside"
            ax.plot(*np.transpose(points), style, color=colour, mfc="none", label=label)
    for name, s in scores if len(scores) <= _MOST_NAMED else ():
        place = (s.shift_ms, s.z)
        ax.annotate(plain(name), place, xytext=(5, 4), textcoords="offset points", size="x-small")
    ax.margins(0.15)
    _legend(ax)
    _label(ax, f"95 % ellipse, {plain(derivation.title)}", "shift, ms", "z")


def _curve(trace: TraceResult) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The part that can hold a brainstem response, and where in the whole curve it lies."""
    whole = trace.to_trace()
    shown = (whole.time_ms >= _SHOWN_MS[0]) & (whole.time_ms <= _SHOWN_MS[1])
    if shown.sum() < 2:
        shown[:] = True
    return whole.time_ms[shown], whole.uv[shown], shown


def _averages(trace: TraceResult) -> tuple[dict[str, np.ndarray], Variant]:
    spectral = trace.spectral
    variant = Variant(spectral.span_ms, aligned=spectral.aligned, welch=spectral.welch)
    found = {name: average_of(trace, name, variant) for name in AVERAGES if getattr(spectral, name)}
    return {name: x for name, x in found.items() if not isinstance(x, str)}, variant


def _mark(ax: Axes, trace: TraceResult, time_ms: np.ndarray, uv: np.ndarray) -> None:
    for name, wave in trace.waves.items():
        if wave:
            peak = (wave.latency_ms, float(np.interp(wave.latency_ms, time_ms, uv)))
            ax.plot(*peak, "|", color="black", ms=7)
            ax.annotate(name, peak, xytext=(0, 5), textcoords="offset points", ha="center")


def _colour(trace: TraceResult) -> str:
    return _EAR_COLOURS.get((trace.side if trace.ear == "both" else trace.ear) or "", "#222222")


def _label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, size="medium")
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)


def _legend(ax: Axes) -> None:
    ax.legend(fontsize="small", frameon=False, loc="upper right")


def _explain(ax: Axes, reason: str) -> None:
    ax.set_axis_off()
    text = textwrap.fill(reason, 32, break_on_hyphens=False)
    ax.text(0.5, 0.5, text, ha="center", va="center", color="dimgrey", transform=ax.transAxes)
