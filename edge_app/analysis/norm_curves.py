"""Click norms as curves of age and level: the file that holds them, and reading values off it."""

import json
import os
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from edge_app.analysis.result import WaveName
from edge_app.toml_file import Section, read_toml

FILE_NAME = "norms.toml"
MEASURES = (
    *("I", "III", "V", "I-III", "III-V", "I-V", "I/V", "III/V"),
    *("interaural V", "interaural I-V"),
)
_Value = Annotated[float, Field(ge=-1e4, le=1e4)]
_Table = _Value | list[_Value] | list[list[_Value]]


class NormCurve(Section):
    """`mean` and `sd` are one number, a row by `weeks`, or such a row for each of `db`.

    It is not used under its first age or level, and stays flat past its last. A flag is
    provisional outside `verified_weeks` and `verified_db`.
    """

    source: str
    weeks: list[_Value] = Field(min_length=1)
    db: list[_Value] = Field(min_length=1)
    mean: _Table
    sd: _Table
    verified_weeks: tuple[float, float] | None = None
    verified_db: tuple[float, float] | None = None

    def table(self, values: _Table) -> np.ndarray:
        """Levels × ages."""
        return np.broadcast_to(np.array(values, float), (len(self.db), len(self.weeks)))

    def at(self, age_weeks: float, level_db: float) -> tuple[float, float]:
        """The mean and the SD."""
        mean, sd = (
            np.interp(level_db, self.db, [np.interp(age_weeks, self.weeks, row) for row in rows])
            for rows in map(self.table, (self.mean, self.sd))
        )
        return float(mean), float(sd)

    def verified(self, age_weeks: float, level_db: float | None) -> bool:
        if not (self.verified_weeks and self.verified_db) or level_db is None:
            return False
        (youngest, oldest), (lowest_db, highest_db) = self.verified_weeks, self.verified_db
        return youngest <= age_weeks <= oldest and lowest_db <= level_db <= highest_db

    def flaw(self) -> str | None:
        if any(a >= b for axis in (self.weeks, self.db) for a, b in pairwise(axis)):
            return "`weeks` and `db` must rise. Sort them"
        try:
            self.table(self.mean)
            positive = (self.table(self.sd) > 0).all()
        except ValueError:
            return (
                "`mean` and `sd` need a value for each of `weeks`, in one row or one for each `db`"
            )
        return None if positive else "an `sd` is not over 0. Mend it"


class AbsenceCurve(Section):
    """The residual noise in which a small normal wave would have shown, by age."""

    source: str
    weeks: list[_Value] = Field(min_length=1)
    below_nv: list[_Value]
    verified: bool = False

    def flaw(self) -> str | None:
        if len(self.weeks) != len(self.below_nv) or any(a >= b for a, b in pairwise(self.weeks)):
            return "`weeks` must rise, and `below_nv` have a value for each"
        return None


class NormCurves(Section):
    version: Literal[2]
    name: str = "the site's norms"
    sources: dict[str, str]
    ipsilateral: dict[str, NormCurve]
    contralateral: dict[str, NormCurve] = Field(default_factory=dict)
    absent: dict[WaveName, AbsenceCurve] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for part in ("ipsilateral", "contralateral", "absent"):
            for name, curve in getattr(self, part).items():
                flaw = curve.flaw()
                if name not in MEASURES:
                    flaw = f"that is no measure. Choose from {', '.join(MEASURES)}"
                elif curve.source not in self.sources:
                    flaw = f"its source {curve.source!r} is not under [sources]. Add it"
                if flaw:
                    raise ValueError(f"[{part}.{name}]: {flaw}.")
        return self

    def to_toml(self) -> str:
        data = self.model_dump(mode="json", exclude_none=True)
        tables = {"": {key: data.pop(key) for key in ("version", "name")}}
        tables["[sources]\n"] = data.pop("sources")
        for part, curves in data.items():
            tables |= {f'[{part}."{name}"]\n': curve for name, curve in curves.items()}
        return "\n".join(
            head + "".join(f"{_key(key)} = {_value(value)}\n" for key, value in table.items())
            for head, table in tables.items()
        )


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: object) -> str:
    if isinstance(value, list) and isinstance(value[0], list):
        return "[\n" + "".join(f"  {_value(row)},\n" for row in value) + "]"
    return json.dumps(value, ensure_ascii=False)


@cache
def built_in() -> NormCurves:
    return load_norms(Path(__file__).with_name(FILE_NAME))


def load_norms(path: Path) -> NormCurves:
    return read_toml(path, NormCurves)


def site_norms(folder: Path) -> NormCurves | None:
    """From the data folder, if the site has put its own there."""
    return load_norms(folder / FILE_NAME) if os.path.lexists(folder / FILE_NAME) else None
