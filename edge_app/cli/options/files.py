"""The options that state what a file leaves out."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from edge_app.cli.output import FiniteFloat
from edge_app.formats.hints import Hints
from wavefive_errors import InputError


class _Unit(click.Choice[str]):
    """In any letter case, and with µ for u."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        wanted = str(choice).casefold().replace("μ", "u")
        return next((unit for unit in self.choices if unit.casefold() == wanted), wanted)


_OPTIONS = (
    click.option("--level-db", type=FiniteFloat(-50, 200), help="For traces that state no level."),
    click.option(
        "--ear",
        type=click.Choice(["left", "right", "both"], case_sensitive=False),
        help="For traces that state no ear.",
    ),
    click.option("--invert", is_flag=True, help="The file's polarity is vertex-positive down."),
    click.option("--unit", type=_Unit(["V", "mV", "uV", "nV"]), help="Of the amplitudes."),
    click.option("--time-unit", type=_Unit(["s", "ms", "us"]), help="Of a table's times."),
    click.option("--sample-rate-hz", type=FiniteFloat(250, 5e6), help="For data without times."),
    click.option("--start-ms", type=FiniteFloat(-1e4, 1e4), help="The time of its first sample."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, where the numbers do not show it.",
    ),
    click.option(
        "--layout",
        type=click.Choice(["columns", "rows", "sweeps"], case_sensitive=False),
        help="A table has a trace a column, a trace a row, or a single sweep a row.",
    ),
    click.option("--sheet", metavar="NAME", help="Which sheet of a workbook to read."),
    click.option("--alternating", is_flag=True, help="Sweeps: the stimulus polarity alternates."),
    click.option(
        "--reject-uv",
        type=FiniteFloat(0, min_open=True),
        help="Sweeps: leave out those beyond ± this.  [default: 50 for recordings]",
    ),
    click.option(
        "--trigger", metavar="NAME", help="Recordings: the trigger channel or annotation."
    ),
    click.option(
        "--edge",
        type=click.Choice(["rising", "falling", "both"], case_sensitive=False),
        help="Recordings: which edge of the trigger is the stimulus.",
    ),
    click.option(
        "--code",
        metavar="CODE",
        multiple=True,
        help="Recordings: the trigger codes to average together, or `all`.",
    ),
    click.option(
        "--channel",
        metavar="LABEL",
        multiple=True,
        help="Recordings: a signal to average, or A-B for one less another.",
    ),
    click.option(
        "--delay-ms",
        type=FiniteFloat(-100, 100),
        default=0.0,
        help="Recordings: from the trigger to the sound's arrival at the ear.",
    ),
    click.option(
        "--band-hz",
        type=FiniteFloat(1, 10_000),
        nargs=2,
        metavar="FROM TO",
        help="Recordings: the filter's edges.  [default: 100 3000]",
    ),
)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options, and hands the command a `hints: Hints` in their place."""

    @functools.wraps(command)
    def with_hints(**values: Any) -> Any:
        hints = Hints(**{field.name: values.pop(field.name) for field in fields(Hints)})
        if hints.band_hz and not hints.band_hz[0] < min(hints.band_hz[1], 501):
            raise InputError("--band-hz takes the lower edge first, and at most 500 Hz. Mend it.")
        return command(hints=hints, **values)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), with_hints)
