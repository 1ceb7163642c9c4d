"""`--model`, which `record` and `analyze` share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from wavefive_errors import InputError


def model_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--model` and `--sex`, and hands the command a `model: Model | None` in their place."""

    @click.option(
        "--model",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Score the person in a research model from `wavefive cohort classify`.",
    )
    @click.option(
        "--sex",
        type=click.Choice(["female", "male", "f", "m"], case_sensitive=False),
        metavar="female|male",
        help="For a model with traits for each sex.",
    )
    @functools.wraps(command)
    def with_model(*, model: Path | None, sex: str | None, **others: Any) -> Any:
        if model is None:
            if sex:
                raise InputError("--sex is used only by a model. Add --model, or leave it out.")
            return command(model=None, **others)
        from edge_app.cohort.classifiers.model import load_model

        loaded = load_model(model)
        if sex:
            loaded = loaded.for_sex("female" if sex.startswith("f") else "male")
        return command(model=loaded, **others)

    return with_model
