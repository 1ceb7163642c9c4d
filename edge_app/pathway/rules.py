"""The pathway's data file: the built-in one, under whatever a site has changed."""

import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from edge_app.toml_file import Section, read_toml
from wavefive_errors import InputError

FILE_NAME = "pathway.toml"
Effect = Literal["no_screening", "no_rescreening", "later_test"]


class Risk(Section):
    """`also` are other names that it may be typed as."""

    label: str
    effects: tuple[Effect, ...]
    also: tuple[str, ...] = ()
    verified: bool = True


class Aims(Section):
    screened_by_weeks: float
    diagnosed_by_weeks: float
    helped_by_weeks: float
    verified: bool


class Rules(Section):
    version: Literal[1]
    source: str
    most_screenings: int = Field(ge=1, le=10)
    both_ears_in_one_sitting: bool
    loudest_pass_nhl_db: float
    youngest_weeks: float
    oldest_weeks: float
    risks: dict[str, Risk]
    aims: Aims

    @model_validator(mode="before")
    @classmethod
    def _over_the_built_in(cls, changes: dict[str, Any]) -> dict[str, Any]:
        return _merged(tomllib.loads(Path(__file__).with_name(FILE_NAME).read_text()), changes)

    @model_validator(mode="after")
    def _has_an_age_range(self) -> Self:
        if self.youngest_weeks >= self.oldest_weeks:
            raise ValueError("`youngest_weeks` is not below `oldest_weeks`. Correct one of them.")
        return self

    def risk(self, name: str) -> Risk:
        """One that another site or an older file named still calls for a later test."""
        return self.risks.get(name) or Risk(label=name, effects=("later_test",))

    def risks_with(self, effect: Effect, names: Iterable[str]) -> list[Risk]:
        return [risk for risk in map(self.risk, sorted(names)) if effect in risk.effects]

    def risk_names(self, typed: Iterable[str]) -> tuple[str, ...]:
        """The file's own names for what was typed."""
        names = {_plain(n): name for name, r in self.risks.items() for n in (*r.also, name)}
        try:
            return tuple(sorted({names[_plain(words)] for words in typed}))
        except KeyError as error:
            raise InputError(
                f"{error} is not a known risk. Choose from {', '.join(self.risks)}."
            ) from None


def load_rules(folder: Path | None = None) -> Rules:
    if folder and os.path.lexists(folder / FILE_NAME):
        return read_toml(folder / FILE_NAME, Rules)
    return Rules.model_validate({})


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold())
