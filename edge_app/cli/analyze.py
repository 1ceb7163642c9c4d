"""`wavefive analyze`."""

from dataclasses import replace
from pathlib import Path

import click

from edge_app.analysis.findings import analyze
from edge_app.analysis.options import Options
from edge_app.cli.analysis_options import analysis_options
from edge_app.cli.output import FiniteFloat, curves_option, json_option
from edge_app.cli.printing import print_result
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_traces
from stimuli.errors import InputError


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--pool", is_flag=True, help="Merge repeats of one ear, side, stimulus and level.")
@click.option("--level-db", type=FiniteFloat(-50, 200), help="For traces that state no level.")
@click.option(
    "--window-ms",
    type=FiniteFloat(-1000, 10_000),
    nargs=2,
    metavar="FROM TO",
    help="Where to look for a response.",
)
@analysis_options
@curves_option
@json_option
def command(
    files: tuple[Path, ...],
    pool: bool,
    level_db: float | None,
    window_ms: tuple[float, float] | None,
    options: Options,
    curves: bool,
    as_json: bool,
) -> None:
    """Give the findings for files: other systems' exports, tables and single sweeps."""
    if window_ms and window_ms[0] >= window_ms[1]:
        raise InputError("--window-ms takes the earlier time first. Swap the two.")
    options = replace(options, pool=pool, window_ms=window_ms)
    traces = [t for path in files for t in read_traces(path, options, Hints(level_db=level_db))]
    print_result(analyze(traces, options), as_json=as_json, curves=curves)
