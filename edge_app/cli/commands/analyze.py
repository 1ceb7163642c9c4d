"""`wavefive analyze`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from edge_app.analysis.corrections import site_corrections
from edge_app.analysis.norm_curves import site_norms
from edge_app.analysis.options import Options
from edge_app.analysis.result import Result
from edge_app.cli.options.analysis import age_option, analysis_options
from edge_app.cli.options.files import file_options
from edge_app.cli.options.model import model_option
from edge_app.cli.output import FiniteFloat, curves_option, json_option, print_json, warn
from edge_app.cli.tables.result import print_result
from edge_app.formats.batch import Batch, read_batch
from edge_app.formats.exports.writer import TABLE_TYPES, check_type, export_findings
from edge_app.formats.hints import Hints
from edge_app.formats.output import check_target, whole_file
from edge_app.report.figures import check_plot_path
from edge_app.settings import data_dir
from edge_app.text import printable
from wavefive_errors import InputError

if TYPE_CHECKING:
    from edge_app.cohort.classifiers.model import Model

_PATH = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("files", nargs=-1, required=True, type=_PATH)
@click.option("--pool", is_flag=True, help="Merge repeats of one ear, side, stimulus and level.")
@click.option(
    "--window-ms",
    type=FiniteFloat(-1000, 10_000),
    nargs=2,
    metavar="FROM TO",
    help="Where to look for a response.",
)
@age_option
@analysis_options
@model_option
@curves_option
@json_option
@click.option("--plot", type=_PATH, metavar="FILE", help="Draw the curves: PNG, SVG or PDF.")
@click.option(
    "-o", "--output", type=_PATH, metavar="FILE", help="Write a table of findings: CSV or XLSX."
)
@click.option("--force", is_flag=True, help="Replace the plot or the table if it exists.")
@file_options
def command(
    files: tuple[Path, ...],
    pool: bool,
    window_ms: tuple[float, float] | None,
    age_weeks: float | None,
    options: Options,
    model: "Model | None",
    curves: bool,
    as_json: bool,
    plot: Path | None,
    output: Path | None,
    force: bool,
    hints: Hints,
) -> None:
    """Give the findings for files, or for the files in a folder.

    It reads other systems' exports, tables, single sweeps, EDF, BDF and BrainVision recordings and
    wavefive's own exports, each recognised by its content. A bad file is listed, and the rest are
    analysed.
    """
    if window_ms and window_ms[0] >= window_ms[1]:
        raise InputError("--window-ms takes the earlier time first. Swap the two.")
    norms = options.norms or site_norms(data_dir())
    options = replace(options, pool=pool, window_ms=window_ms, age_weeks=age_weeks, norms=norms)
    options = replace(options, corrections=site_corrections(data_dir()))
    outputs = _checked_outputs(plot, output, force)
    batch = read_batch(files, options, hints, outputs=outputs, on_file=_show_progress)
    _clear_progress()
    try:
        if batch.read:
            result = _findings(batch, options, model)
            sources = _sources(batch, result, pooled=pool)
            shown = _with_file_names(result, sources) if len(batch.read) > 1 else result
            if output:
                export_findings(result.traces, sources, output, replace=force)
            if plot:
                _plot(shown, plot, options, force)
            if as_json:
                _print_json(result, sources, batch, curves)
            else:
                print_result(shown, as_json=False)
    finally:
        _list_failures(batch)
    if batch.failures:
        sys.exit(InputError.exit_code)


def _checked_outputs(plot: Path | None, output: Path | None, force: bool) -> list[Path]:
    if plot:
        check_plot_path(plot)
    if output:
        check_type(output, TABLE_TYPES)
    outputs = [path for path in (plot, output) if path]
    for path in outputs:
        check_target(path, replace=force)
    return outputs


def _findings(batch: Batch, options: Options, model: "Model | None") -> Result:
    # SciPy loads only now, so that a file past the limits is refused at once.
    from edge_app.analysis.analyzer import analyze

    result = analyze(batch.traces(to_pool=options.pool), options)
    result = result.model_copy(update={"warnings": [*batch.notes, *result.warnings]})
    if model is None:
        return result
    for _, contents in batch.read:
        if contents.protocol:
            model.check_protocol(contents.protocol)
    return result.model_copy(update={"matches": model.matches(result)})


def _sources(batch: Batch, result: Result, *, pooled: bool) -> list[str | None]:
    """The file of each trace. One that was pooled from several files has none."""
    files: list[str | None] = [printable(str(path)) for path, c in batch.read for _ in c.traces]
    if pooled and len(files) > len(result.traces):
        return [files[0] if len(batch.read) == 1 else None] * len(result.traces)
    return files


def _with_file_names(result: Result, sources: list[str | None]) -> Result:
    """For people. Scripts and cohorts match traces by name, so there the names stay as read."""
    folders = [str(Path(source).absolute().parent) for source in sources if source]
    if not folders:
        return result
    shared = os.path.commonpath(folders)
    traces = [
        trace.model_copy(update={"name": f"{os.path.relpath(str(source), shared)}: {trace.name}"})
        for trace, source in zip(result.traces, sources, strict=True)
    ]
    return result.model_copy(update={"traces": traces})


def _plot(result: Result, path: Path, options: Options, force: bool) -> None:
    from edge_app.report.plots import plot_result

    with whole_file(path, replace=force) as temporary:
        plot_result(result, temporary, options)


def _print_json(result: Result, sources: list[str | None], batch: Batch, curves: bool) -> None:
    for warning in result.warnings:
        warn(warning)
    data = result.to_dict(curves=curves)
    if len(batch.read) + len(batch.failures) > 1:
        for trace, source in zip(data["traces"], sources, strict=True):
            trace["file"] = source
        data["failures"] = [{"file": str(path), "error": error} for path, error in batch.failures]
    print_json(data)


def _show_progress(number: int, total: int, path: Path) -> None:
    if total > 1:
        line = f"File {number} of {total}: {printable(str(Path(path.parent.name, path.name)))}"
        _clear_progress()
        click.echo(line[:79] if sys.stderr.isatty() else line + "\n", err=True, nl=False)


def _clear_progress() -> None:
    if sys.stderr.isatty():
        click.echo("\r\x1b[K", err=True, nl=False)


def _list_failures(batch: Batch) -> None:
    for _, error in batch.failures:
        click.echo(f"Error: {printable(error)}", err=True)
    failed, total = len(batch.failures), len(batch.failures) + len(batch.read)
    if failed and total > 1:
        click.echo(f"{failed} of {total} files could not be read.", err=True)
