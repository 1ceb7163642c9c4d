"""The panels of `analyze --plot`, each drawn on the axes that it is given."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from edge_app.analysis import template
from edge_app.analysis.reference import Derivation
from edge_app.analysis.result import TraceResult, Waves
from edge_app.analysis.spectral import AVERAGES, average_of
from edge_app.analysis.trace import Trace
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
    time_ms, uv, shown = shown_part(trace.to_trace())
    for half_uv in trace.halves_uv or ():
        ax.plot(time_ms, np.array(half_uv)[shown], color=colour(trace), lw=0.6, alpha=0.3)
    ax.plot(time_ms, uv, color=colour(trace), lw=1.5)
    if derivation:
        ax.plot(template.GRID_MS, derivation.template_uv, "--", color="grey", label="template")
        _legend(ax)
    mark(ax, trace.waves, time_ms, uv)
    ax.margins(x=0, y=0.15)
    lines = [
        ", ".join(filter(None, [plain(trace.name), plain(trace.level_text or ""), trace.response]))
    ]
    if trace.abnormal:
        flags = ", ".join(name + "*" * (name in trace.provisional) for name in trace.abnormal)
        lines.append(f"Abnormal: {flags}" + " (* provisional)" * bool(trace.provisional))
    label(ax, "\n".join(lines), "ms", "µV")


def mms_curves(ax: Axes, trace: TraceResult) -> None:
    label(ax, "Moving-minimum subtraction", "ms", "µV")
    if (found := mms(*shown_part(trace.to_trace())[:2])) is None:
        explain(ax, "The trace is too short.")
        return
    time_ms, curves = found
    for (window, uv), ink in zip(curves.items(), _METHOD_COLOURS, strict=True):
        ax.plot(time_ms, uv, color=ink, lw=1.1, label=f"W = {window}")
    ax.margins(x=0)
    _legend(ax)


def spectrum(ax: Axes, trace: TraceResult) -> None:
    averages, variant = _averages(trace)
    title = "Welch's spectrum" if variant.welch else "Periodogram"
    label(ax, f"{title}, 0–{variant.span_ms} ms", "Hz", "share of power, dB")
    if not averages:
        explain(ax, trace.spectral.reasons.get("average", ""))
        return
    highest_db = -np.inf
    for name, x in averages.items():
        ink = _METHOD_COLOURS[AVERAGES.index(name)]
        share = spectra.welch(x) if variant.welch else spectra.periodogram(x)
        share_db = 10 * np.log10(share.clip(1e-30))
        ax.plot(spectra.HZ, share_db, color=ink, lw=1.1, label=name)
        highest_db = max(highest_db, share_db.max())
    ax.axvline(spectra.UPPER_BAND_HZ, color="grey", lw=0.6, ls=":")
    ax.set(xlim=(0, _HIGHEST_HZ), ylim=(highest_db - _SPECTRUM_DB, highest_db + 5))
    _legend(ax)


def time_frequency(ax: Axes, trace: TraceResult) -> None:
    """Of the band-pass average where there is one, as in the paper."""
    averages, _ = _averages(trace)
    if not averages:
        label(ax, "Pseudo Wigner–Ville", "ms", "Hz")
        explain(ax, trace.spectral.reasons.get("average", ""))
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
    label(ax, f"Pseudo Wigner–Ville, {name}", "ms", "Hz")


def ellipse(ax: Axes, derivation: Derivation, traces: list[TraceResult]) -> None:
    z, shift_ms = derivation.ellipse.outline()
    ax.fill(shift_ms, z, facecolor="#009e7318", edgecolor="#009e73")
    normals = np.array(derivation.normals).reshape(-1, 2)
    ax.plot(normals[:, 1], normals[:, 0], ".", color="grey", label="normals")
    scores = [(trace.name, trace.template) for trace in traces if trace.template]
    for inside, style, ink in ((True, "o", "#222222"), (False, "X", "#d55e00")):
        points = [(s.shift_ms, s.z) for _, s in scores if s.inside_ellipse == inside]
        if points:
            where = "inside" if inside else "outside"
            ax.plot(*np.transpose(points), style, color=ink, mfc="none", label=where)
    for name, s in scores if len(scores) <= _MOST_NAMED else ():
        place = (s.shift_ms, s.z)
        ax.annotate(plain(name), place, xytext=(5, 4), textcoords="offset points", size="x-small")
    ax.margins(0.15)
    _legend(ax)
    label(ax, f"95 % ellipse, {plain(derivation.title)}", "shift, ms", "z")


def shown_part(whole: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The part that can hold a brainstem response, and where in the whole curve it lies."""
    shown = (whole.time_ms >= _SHOWN_MS[0]) & (whole.time_ms <= _SHOWN_MS[1])
    if shown.sum() < 2:
        shown[:] = True
    return whole.time_ms[shown], whole.uv[shown], shown


def _averages(trace: TraceResult) -> tuple[dict[str, np.ndarray], Variant]:
    spectral = trace.spectral
    variant = Variant(spectral.span_ms, aligned=spectral.aligned, welch=spectral.welch)
    found = {name: average_of(trace, name, variant) for name in AVERAGES if getattr(spectral, name)}
    return {name: x for name, x in found.items() if not isinstance(x, str)}, variant


def mark(ax: Axes, waves: Waves, time_ms: np.ndarray, uv: np.ndarray) -> None:
    for name, wave in waves.items():
        if wave:
            peak = (wave.latency_ms, float(np.interp(wave.latency_ms, time_ms, uv)))
            ax.plot(*peak, "|", color="black", ms=7)
            text = name + "?" * wave.doubtful
            ax.annotate(text, peak, xytext=(0, 5), textcoords="offset points", ha="center")


def colour(trace: TraceResult) -> str:
    return _EAR_COLOURS.get((trace.side if trace.ear == "both" else trace.ear) or "", "#222222")


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, size="medium")
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)


def _legend(ax: Axes) -> None:
    ax.legend(fontsize="small", frameon=False, loc="upper right")


def explain(ax: Axes, reason: str) -> None:
    ax.set_axis_off()
    text = textwrap.fill(reason, 32, break_on_hyphens=False)
    ax.text(0.5, 0.5, text, ha="center", va="center", color="dimgrey", transform=ax.transAxes)
