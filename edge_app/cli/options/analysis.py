"""The options that `record` and `analyze` share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from edge_app.analysis.norm_curves import load_norms
from edge_app.analysis.options import Options
from edge_app.analysis.reference import load_reference
from edge_app.cli.output import FiniteFloat
from edge_app.condition import Population
from edge_app.dsp.pipelines import Variant

population_option = click.option(
    "--population",
    type=click.Choice(["adult", "newborn", "other"], case_sensitive=False),
    help="Whose latencies and norms apply; `other` is for animals.  [default: adult]",
)
age_option = click.option(
    "--age-weeks",
    type=FiniteFloat(-1e6, 1e6),
    metavar="N",
    help="Weeks since conception, 40 at term. It chooses the norms, and overrules --population.",
)


def analysis_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options, and hands the command an `options: Options` in their place."""

    @population_option
    @click.option(
        "--reference",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Templates and norms from `wavefive cohort reference`.",
    )
    @click.option(
        "--norms",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Click norms by age and level.  [default: the data folder's norms.toml, or built in]",
    )
    @click.option(
        "--spectral-ms",
        type=click.Choice([15, 10]),
        default=15,
        show_default=True,
        help="How much of each sweep the spectra are taken from.",
    )
    @click.option("--welch", is_flag=True, help="Welch's estimate in place of the periodogram.")
    @click.option("--aligned", is_flag=True, help="Align the sweeps in the spectral pipelines.")
    @functools.wraps(command)
    def with_options(
        *,
        population: Population | None,
        reference: Path | None,
        norms: Path | None,
        spectral_ms: int,
        welch: bool,
        aligned: bool,
        **others: Any,
    ) -> Any:
        options = Options(
            population=population,
            reference=load_reference(reference) if reference else None,
            spectral=Variant(spectral_ms, aligned=aligned, welch=welch),
            norms=load_norms(norms) if norms else None,
        )
        return command(options=options, **others)

    return with_options
