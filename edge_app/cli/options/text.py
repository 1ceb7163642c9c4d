"""An option that takes people's words."""

from typing import Any

import click


class Text(click.ParamType[str]):
    """A command line may hold bytes that are no UTF-8, which the store cannot keep."""

    name = "text"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value.encode(errors="replace").decode() != value:
            self.fail("it is not valid UTF-8. Check the terminal's encoding.", param, ctx)
        return value
