"""`analyze --plot`: the curves of a result, and what each method makes of them."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure, SubFigure

from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation
from edge_app.analysis.result import Result, TraceResult, trace_result
from edge_app.analysis.spectral import with_spectra
from edge_app.report import panels, series_panels
from edge_app.report.figures import check_plot_path, plain, save
from edge_app.report.stacks import Stack, normal_band, stacks_of
from wavefive_errors import InputError

_MOST_ROWS = 8
_MOST_ELLIPSES = 4
_MOST_WARNINGS, _LONGEST_WARNING = 4, 220
_WIDTH_IN, _ROW_IN = 16.0, 3.2
_LEVEL_IN, _MOST_LEVELS = 0.75, 24


def plot_result(result: Result, path: Path, options: Options | None = None) -> None:
    """PNG, SVG or PDF by the extension."""
    check_plot_path(path)
    save(figure_of(result, options or Options()), path)


def figure_of(result: Result, options: Options) -> Figure:
    """A row for each level series or other trace, then the ellipses."""
    traces = [trace for trace in result.traces if trace.curve]
    if not traces:
        raise InputError("There is no trace to draw. Leave out --plot.")
    stacks = stacks_of(result)
    shown = stacks[:_MOST_ROWS]
    scored = _by_derivation(traces, options)[:_MOST_ELLIPSES]
    heights = list(map(_height_in, shown)) + [_ROW_IN] * bool(scored)
    figure = Figure(figsize=(_WIDTH_IN, sum(heights) + 0.4), layout="constrained")
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for part, stack in zip(parts, shown, strict=False):
        _draw_stack(part, stack, options)
    if scored:
        axes = parts[-1].subplots(1, _MOST_ELLIPSES)
        for ax, (derivation, members) in zip(axes, scored, strict=False):
            panels.ellipse(ax, derivation, members)
        for ax in axes[len(scored) :]:
            ax.set_axis_off()
    remarks = ["Research software, not a medical device."]
    if result.exam and result.exam.simulated:
        remarks.insert(0, "SIMULATED.")
    if any(wave and wave.doubtful for trace in traces for wave in trace.waves.values()):
        remarks.append("A mark with ? is doubtful.")
    if left_out := sum(len(row.traces) for stack in stacks[_MOST_ROWS:] for row in stack.rows):
        remarks.append(f"The curves of {left_out} more traces are not drawn.")
    warnings = [plain(warning, _LONGEST_WARNING) for warning in result.warnings[:_MOST_WARNINGS]]
    figure.supxlabel("\n".join([*warnings, " ".join(remarks)]), fontsize="small")
    return figure


def _by_derivation(
    traces: list[TraceResult], options: Options
) -> list[tuple[Derivation, list[TraceResult]]]:
    groups: dict[int, tuple[Derivation, list[TraceResult]]] = {}
    for trace in traces:
        if derivation := _derivation_of(trace, options):
            groups.setdefault(id(derivation), (derivation, []))[1].append(trace)
    return list(groups.values())


def _derivation_of(trace: TraceResult, options: Options) -> Derivation | None:
    return options.reference.derivation_for(trace) if options.reference and trace.template else None


def _is_stacked(stack: Stack) -> bool:
    return len(stack.rows) > 1 or len(stack.rows[0].traces) > 1


def _height_in(stack: Stack) -> float:
    if len(stack.rows) == 1:
        return _ROW_IN
    return max(2 * _ROW_IN, _LEVEL_IN * min(len(stack.rows), _MOST_LEVELS))


def _draw_stack(part: SubFigure, stack: Stack, options: Options) -> None:
    """The other panels keep their size, however many levels there are."""
    if len(stack.rows) > 1:
        left, right = part.subfigures(1, 2, width_ratios=[1, 1.4], squeeze=False)[0]
        curve_ax, spare = left.subplots(), _height_in(stack) - 2 * _ROW_IN
        top = right.subfigures(2, 1, height_ratios=[2 * _ROW_IN, spare + 1e-3])[0]
        *latency_ax, mms_ax, spectrum_ax, map_ax = top.subplots(2, 2).flat
    else:
        widths = [1.6, *[1] * bool(normal_band([stack.first])), 1.2, 1, 1]
        axes = part.subplots(1, len(widths), width_ratios=widths)
        curve_ax, *latency_ax, mms_ax, spectrum_ax, map_ax = axes
    loudest = stack.first
    if _is_stacked(stack):
        series_panels.curves(curve_ax, stack)
    else:
        panels.marked_curve(curve_ax, loudest, _derivation_of(loudest, options))
    for ax in latency_ax:
        series_panels.latency_by_level(ax, stack)
    if len((row := stack.rows[0]).traces) > 1:
        pooled = trace_result(replace(row.whole, response=row.response), waves=row.waves)
        [loudest] = with_spectra([pooled], options.spectral)
    panels.mms_curves(mms_ax, loudest)
    panels.spectrum(spectrum_ax, loudest)
    panels.time_frequency(map_ax, loudest)
    if len(stack.rows) > 1:
        mms_ax.set_title(f"{mms_ax.get_title()}, {plain(loudest.level_text or '')}", size="medium")
