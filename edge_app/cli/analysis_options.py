"""The options that `record` and `analyze` share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Population


def analysis_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options, and hands the command an `options: Options` in their place."""

    @click.option(
        "--population",
        type=click.Choice(["adult", "newborn", "other"], case_sensitive=False),
        help="Whose latencies and norms apply; `other` is for animals.  [default: adult]",
    )
    @functools.wraps(command)
    def with_options(*, population: Population | None, **others: Any) -> Any:
        return command(options=Options(population=population), **others)

    return with_options
