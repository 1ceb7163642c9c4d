"""An option that takes people's words."""

from collections.abc import Callable
from typing import Any

import click


class Text(click.ParamType[str]):
    """A command line may hold bytes that are no UTF-8, which the store cannot keep.

    With `trim`, the spaces around it go, and nothing but spaces is None.
    """

    name = "text"

    def __init__(self, *, trim: bool = False) -> None:
        self._trim = trim

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value.encode(errors="replace").decode() != value:
            self.fail("it is not valid UTF-8. Check the terminal's encoding.", param, ctx)
        return (value.strip() or None) if self._trim else value


def operator_option(words: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option("--operator", metavar="NAME", type=Text(trim=True), help=words)
