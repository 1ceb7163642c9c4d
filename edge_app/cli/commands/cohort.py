"""`wavefive cohort`. The analysis is imported inside each command, so that --help is quick."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edge_app.analysis.reference import load_reference
from edge_app.cli.commands import cohort_reference
from edge_app.cli.options.analysis import population_option
from edge_app.cli.output import json_option, print_json, say, warn
from edge_app.condition import Population
from edge_app.formats.output import check_target, whole_file
from edge_app.report import figures
from edge_app.text import printable
from wavefive_errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILE = click.Path(path_type=Path)
_QUIET_S = 2.0
_trace_option = click.option(
    "--trace", "traces", multiple=True, metavar="NAME", help="Use only this trace. Repeatable."
)
_force_option = click.option("--force", is_flag=True, help="Replace files that exist.")


def _study_options(permutations: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    options = (
        click.option(
            "--permutations",
            type=click.IntRange(20, 1_000_000),
            default=permutations,
            show_default=True,
            help="How often the groups are shuffled to see what chance gives.",
        ),
        click.option("--seed", type=click.IntRange(0), default=0, help="Of all that is random."),
        click.option("--ignore-sex", is_flag=True, help="Take both sexes together."),
        click.option("--plot", type=_FILE, metavar="FILE", help="Draw to a .png, .svg or .pdf."),
        _trace_option,
        population_option,
        _force_option,
        json_option,
    )

    def add(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return add


@click.group("cohort", invoke_without_command=True)
@click.pass_context
def command(ctx: click.Context) -> None:
    """Group studies: features, comparisons, references and classifiers.

    A MANIFEST is a table with the columns file (from the manifest's folder), subject, group and,
    if you like, sex. The subjects' traces are matched by name.
    """
    if ctx.invoked_subcommand is None:
        click.echo(ctx.get_help())


command.add_command(cohort_reference.command)


@command.command()
@click.argument("manifest", type=_FILE)
@click.option("-o", "--output", required=True, type=_FILE, metavar="FILE.csv")
@click.option("--reference", type=_FILE, metavar="FILE", help="Score against its templates.")
@click.option("--control", metavar="GROUP", help="Score against its mean, not everyone's.")
@_trace_option
@population_option
@_force_option
@json_option
def features(
    manifest: Path,
    output: Path,
    reference: Path | None,
    control: str | None,
    traces: tuple[str, ...],
    population: Population | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write one row a subject: waves, spectral features and template scores."""
    from edge_app.cohort.features import feature_table
    from edge_app.cohort.subjects import load_cohort

    if output.suffix.lower() != ".csv":
        raise InputError(f"The features are written as CSV, not to {output}. End the name in .csv.")
    _check_targets(manifest, output, None, force)
    templates, progress = load_reference(reference) if reference else None, _Progress()
    cohort = load_cohort(manifest, traces=traces, population=population, progress=progress)
    table = feature_table(cohort, reference=templates, control=control, progress=progress)
    table.save(output, replace=force)
    warnings = table.warnings + cohort.doubts()
    for warning in warnings:
        warn(warning)
    if as_json:
        names = list(table.features)
        print_json({"subjects": table.subjects, "features": names, "warnings": warnings})
    else:
        say(f"Wrote {len(table.features)} features of {len(table.subjects)} subjects to {output}.")


@command.command()
@click.argument("table", type=_FILE)
@click.option("--by", default="group", show_default=True, metavar="COLUMN", help="The groups.")
@click.option("--all", "in_full", is_flag=True, help="List every test and span, not the first 30.")
@click.option("--curves", is_flag=True, help="Include each group's median curves in the JSON.")
@_study_options(permutations=1000)
def compare(
    table: Path,
    in_full: bool,
    curves: bool,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Test where groups differ. TABLE is a manifest, or any table of numeric features."""
    from edge_app.cli.tables.cohort import print_comparison
    from edge_app.cohort import compare as comparing

    _check_targets(table, None, plot, force)
    comparison = comparing.compare(table, progress=_Progress(), **choices)
    for warning in comparison.warnings:
        warn(warning)
    if plot:
        from edge_app.report.cohort_plots import comparison_figure

        _draw(comparison_figure(comparison), plot, force)
    if as_json:
        print_json(comparison.to_dict(curves=curves))
    else:
        print_comparison(comparison, in_full=in_full)


@command.command()
@click.argument("manifest", type=_FILE)
@click.option(
    "--method",
    required=True,
    type=click.Choice(["traits", "lda", "knn"], case_sensitive=False),
    help="Nielzén's trait spans, Barajas's discriminant or Bywater's nearest neighbours.",
)
@click.option("--control", required=True, metavar="GROUP", help="Each other is told from it.")
@click.option("-o", "--output", type=_FILE, metavar="MODEL.json", help="Save it, for --model.")
@click.option("--k", type=click.IntRange(1), help="Neighbours, for knn.  [default: 3]")
@click.option(
    "--features",
    multiple=True,
    type=click.Choice(["waves", "spectral", "template"], case_sensitive=False),
    help="The kind that knn may choose from. Repeatable.  [default: all]",
)
@click.option("--folds", type=click.IntRange(3, 10_000), default=5, show_default=True)
@_study_options(permutations=200)
def classify(
    manifest: Path,
    output: Path | None,
    traces: tuple[str, ...],
    population: Population | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Make a classifier, and test whether it would work on new people."""
    from edge_app.cli.tables.cohort import print_classification
    from edge_app.cohort.classifiers import classify as classifying
    from edge_app.cohort.subjects import load_cohort

    for name in ("k", "features"):
        if not choices[name]:
            del choices[name]
        elif choices["method"] != "knn":
            raise InputError(f"--{name} is for --method knn. Leave it out.")
    _check_targets(manifest, output, plot, force)
    progress = _Progress()
    cohort = load_cohort(manifest, traces=traces, population=population, progress=progress)
    classification = classifying.classify(cohort, progress=progress, **choices)
    for warning in classification.warnings:
        warn(warning)
    if output:
        classification.model.save(output, replace=force)
    if plot:
        from edge_app.report.cohort_plots import classification_figure

        _draw(classification_figure(classification), plot, force)
    if as_json:
        print_json(classification.to_dict())
    else:
        print_classification(classification)
        if output:
            say(f"Wrote the model to {output}.")


def _check_targets(source: Path, output: Path | None, plot: Path | None, force: bool) -> None:
    if plot:
        figures.check_plot_path(plot)
    taken = [os.path.realpath(source)]
    for path in filter(None, (output, plot)):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is named twice in this command. Choose another name.")
        taken.append(os.path.realpath(path))
        check_target(path, replace=force)


def _draw(figure: "Figure", path: Path, force: bool) -> None:
    with whole_file(path, replace=force) as temporary:
        figures.save(figure, temporary)


class _Progress:
    """On stderr, once work has taken long: one line on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._next_s = time.monotonic() + (0.5 if self._on_terminal else _QUIET_S)

    def __call__(self, what: str, done: int, total: int) -> None:
        if done == total and self._on_terminal:
            click.echo("\r\x1b[K", err=True, nl=False)
        elif done < total and (now_s := time.monotonic()) >= self._next_s:
            self._next_s = now_s + (0.1 if self._on_terminal else _QUIET_S)
            line = printable(f"{what}: {done} of {total}")
            click.echo("\r\x1b[K" * self._on_terminal + line, err=True, nl=not self._on_terminal)
