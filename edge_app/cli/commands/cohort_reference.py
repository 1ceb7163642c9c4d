"""`wavefive cohort reference`."""

from pathlib import Path

import click

from edge_app.analysis.norm_curves import NormCurves
from edge_app.analysis.norms import SITE_SOURCE
from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation, Reference
from edge_app.cli.options.analysis import age_option, population_option
from edge_app.cli.options.files import file_options
from edge_app.cli.output import json_option, print_json, print_table, say, warn
from edge_app.condition import Population
from edge_app.formats.hints import Hints
from edge_app.formats.output import check_target, whole_file


@click.command("reference")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), metavar="FILE")
@click.option("--group", help="The normal group, in a manifest that has several.")
@population_option
@age_option
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
@file_options
def command(
    files: tuple[Path, ...],
    output: Path,
    group: str | None,
    hints: Hints,
    population: Population | None,
    age_weeks: float | None,
    force: bool,
    as_json: bool,
) -> None:
    """Make templates, ellipses and norms from normal subjects, for `--reference`.

    FILES is a manifest, or files in which each trace is one subject. A manifest may have the
    column age_weeks. With -o FILE.toml it writes only click norms, as curves of age and level.
    """
    from edge_app.cohort.reference import build_norms, build_reference

    check_target(output, replace=force)
    options = Options(population=population, age_weeks=age_weeks)
    made: Reference | NormCurves
    if output.suffix.lower() == ".toml":
        made, warnings = build_norms(files, options, hints, group=group)
        text = made.to_toml()
    else:
        made, warnings = build_reference(files, options, hints, group=group)
        text = made.model_dump_json(indent=1) + "\n"
    with whole_file(output, replace=force) as temporary:
        temporary.write_text(text, encoding="utf-8")
    for warning in warnings:
        warn(warning)
    if as_json:
        print_json(made.model_dump(mode="json"))
        return
    if isinstance(made, Reference):
        _print(made)
    if curves := made.curves if isinstance(made, Reference) else made:
        fitted = [name for name, c in curves.ipsilateral.items() if c.source == SITE_SOURCE]
        say(f"{curves.sources[SITE_SOURCE]}: {', '.join(fitted) or 'contralateral waves'}.")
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
