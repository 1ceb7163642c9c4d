"""`analyze --plot`: the curves of a result, and what each method makes of them."""

from pathlib import Path

from matplotlib.figure import Figure, SubFigure

from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation
from edge_app.analysis.result import Result, TraceResult
from edge_app.analysis.series import level_series
from edge_app.report import panels
from edge_app.report.figures import check_plot_path, plain, save
from wavefive_errors import InputError

_MOST_ROWS = 8
_MOST_ELLIPSES = 4
_MOST_WARNINGS, _LONGEST_WARNING = 4, 220
_WIDTH_IN, _ROW_IN = 16.0, 3.2


def plot_result(result: Result, path: Path, options: Options | None = None) -> None:
    """PNG, SVG or PDF by the extension."""
    check_plot_path(path)
    save(figure_of(result, options or Options()), path)


def figure_of(result: Result, options: Options) -> Figure:
    """A row for each level series or other trace, then the ellipses."""
    traces = [trace for trace in result.traces if trace.curve]
    if not traces:
        raise InputError("There is no trace to draw. Leave out --plot.")
    rows = _rows(traces)
    shown = rows[:_MOST_ROWS]
    scored = _by_derivation(traces, options)[:_MOST_ELLIPSES]
    heights = [max(_ROW_IN, 0.45 * min(len(row), 30)) for row in shown] + [_ROW_IN] * bool(scored)
    figure = Figure(figsize=(_WIDTH_IN, sum(heights) + 0.4), layout="constrained")
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for part, row in zip(parts, shown, strict=False):
        _draw_row(part, row, options)
    if scored:
        axes = parts[-1].subplots(1, _MOST_ELLIPSES)
        for ax, (derivation, members) in zip(axes, scored, strict=False):
            panels.ellipse(ax, derivation, members)
        for ax in axes[len(scored) :]:
            ax.set_axis_off()
    remarks = ["Research software, not a medical device."]
    if result.exam and result.exam.simulated:
        remarks.insert(0, "SIMULATED.")
    if left_out := sum(map(len, rows[_MOST_ROWS:])):
        remarks.append(f"The curves of {left_out} more traces are not drawn.")
    warnings = [plain(warning, _LONGEST_WARNING) for warning in result.warnings[:_MOST_WARNINGS]]
    figure.supxlabel("\n".join([*warnings, " ".join(remarks)]), fontsize="small")
    return figure


def _rows(traces: list[TraceResult]) -> list[list[TraceResult]]:
    """In the order of the input, but with the contralateral traces last."""
    series = level_series([trace.to_trace() for trace in traces])
    in_series = {position for positions in series for position in positions}
    rows = series + [[k] for k in range(len(traces)) if k not in in_series]
    rows.sort(key=lambda positions: (traces[positions[0]].contralateral, min(positions)))
    return [[traces[position] for position in positions] for positions in rows]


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


def _draw_row(part: SubFigure, row: list[TraceResult], options: Options) -> None:
    curve_ax, mms_ax, spectrum_ax, map_ax = part.subplots(1, 4, width_ratios=[1.5, 1.2, 1, 1])
    loudest = row[0]
    if len(row) > 1:
        panels.series(curve_ax, row)
    else:
        panels.marked_curve(curve_ax, loudest, _derivation_of(loudest, options))
    panels.mms_curves(mms_ax, loudest)
    panels.spectrum(spectrum_ax, loudest)
    panels.time_frequency(map_ax, loudest)
    if len(row) > 1:
        mms_ax.set_title(f"{mms_ax.get_title()}, {plain(loudest.level_text or '')}", size="medium")
