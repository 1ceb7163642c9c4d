"""`wavefive cohort reference`."""

from pathlib import Path

import click

from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation, Reference
from edge_app.cli.options.analysis import population_option
from edge_app.cli.options.files import file_options
from edge_app.cli.output import json_option, print_json, print_table, say, warn
from edge_app.condition import Population
from edge_app.formats.hints import Hints
from edge_app.formats.output import check_target, whole_file


@click.command("reference")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), metavar="FILE.json")
@click.option("--group", help="The normal group, in a manifest that has several.")
@population_option
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
@file_options
def command(
    files: tuple[Path, ...],
    output: Path,
    group: str | None,
    hints: Hints,
    population: Population | None,
    force: bool,
    as_json: bool,
) -> None:
    """Make templates, ellipses and norms from normal subjects, for `--reference`.

    FILES is a manifest, or files in which each trace is one subject.
    """
    from edge_app.cohort.reference import build_reference

    check_target(output, replace=force)
    reference, warnings = build_reference(files, Options(population=population), hints, group=group)
    with whole_file(output, replace=force) as temporary:
        temporary.write_text(reference.model_dump_json(indent=1) + "\n", encoding="utf-8")
    for warning in warnings:
        warn(warning)
    if as_json:
        print_json(reference.model_dump(mode="json"))
    else:
        _print(reference)
        say(f"Wrote {output}.")


def _print(reference: Reference) -> None:
    print_table(
        ("Template", "Level", "Subjects", "z", "Shift", "V", "I-V"),
        map(_row, reference.derivations),
    )
    say("Mean ± SD; times are in ms." + " The subjects are SIMULATED." * reference.simulated)


def _row(derivation: Derivation) -> tuple[object, ...]:
    ellipse, norms = derivation.ellipse, (derivation.norms.get(name) for name in ("V", "I-V"))
    return (
        derivation.title,
        derivation.level_text,
        len(derivation.normals),
        f"{ellipse.z_mean:.2f} ± {ellipse.z_sd:.2f}",
        f"{ellipse.shift_mean_ms:+.2f} ± {ellipse.shift_sd_ms:.2f}",
        *(norm and f"{norm.mean:.2f} ± {norm.sd:.2f}" for norm in norms),
    )
