"""Results to stdout, everything else to stderr. Users' text is never read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import click
from rich.cells import cell_len

from edge_app.text import printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
curves_option = click.option(
    "--curves", is_flag=True, help="Include each average and its MMS curves in the JSON."
)


class FiniteFloat(click.FloatRange):
    """click's own float takes "nan", which passes every range check."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def print_json(data: object) -> None:
    click.echo(json.dumps(data, allow_nan=False))


def say(text: str = "") -> None:
    click.echo(printable(text))


def warn(text: str) -> None:
    # A closed stderr is no reason to lose the result.
    with suppress(OSError):
        click.echo(f"Warning: {printable(text)}", err=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Nothing is wrapped or cut, so that an id can be copied and a line found with grep."""
    cells = [
        ["-" if cell is None else printable(str(cell)).replace("\n", " ") for cell in row]
        for row in (header, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for number, row in enumerate(cells):
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
        click.secho("  ".join(padded).rstrip(), bold=(not number and sys.stdout.isatty()) or None)
