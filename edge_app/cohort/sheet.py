"""A table with one row a subject: what manifests and feature tables have in common."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from edge_app.formats.sheets.opening import read_rows
from wavefive_errors import InputError

Sex = Literal["female", "male"]
SEXES: tuple[Sex, ...] = ("female", "male")
SMALLEST_GROUP = 3
MISSING = frozenset({"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "unknown"})

_FEMALE = "f fem female females feminine w woman women girl girls weiblich femme féminin ♀"
_MALE = "m masc male males masculine man men boy boys männlich homme masculin ♂"
_NEITHER = (
    "u,x,o,d,other,intersex,diverse,nb,non-binary,nonbinary,non binary,unk,undisclosed,"
    "unspecified,not stated,not specified,not reported,prefer not to say"
)
_SEX_OF: dict[str, Sex | None] = {
    **dict.fromkeys(_FEMALE.split(), "female"),
    **dict.fromkeys(_MALE.split(), "male"),
    **dict.fromkeys((*MISSING, *_NEITHER.split(",")), None),
}
_SEX_COLUMN = re.compile(
    r"((biological|birth|subject|patient|participant)[ _-]?)?(sex[eo]?|gender|geschlecht)"
    r"([ _-]?at[ _-]?birth|/gender|/sex)?[ _]?(\(.*\)|[mf]/[mf])?:?"
)


@dataclass(frozen=True)
class Sheet:
    """`rows` holds each row's number in the file, and a cell for each of `columns`."""

    path: Path
    columns: list[str]
    rows: list[tuple[int, list[str]]]

    def has(self, *names: str) -> bool:
        return {name.casefold() for name in names} <= {c.casefold() for c in self.columns}

    def column(self, name: str) -> list[str]:
        """Found whatever its case. An absent column is blank."""
        found = [k for k, c in enumerate(self.columns) if c.casefold() == name.casefold()]
        if len(found) > 1:
            raise InputError(f"{self.path} has two columns named {name!r}. Rename one.")
        return [cells[found[0]] if found else "" for _, cells in self.rows]

    def filled(self, name: str) -> list[str]:
        if not self.has(name):
            raise InputError(
                f"{self.path} has no column {name!r}. Its columns are {listed(self.columns, 12)}."
            )
        cells = self.column(name)
        if "" in cells:
            raise self.error(cells.index(""), f"`{name}` is empty. Fill it in, or remove the row.")
        return cells

    def groups(self, name: str) -> list[str]:
        """`ADHD` and `adhd` are one group, spelled as it first was."""
        if is_sex_column(name):
            column = name if self.has(name) else self._sex_column()
            self.filled(column if self.has(column) else name)
            return [sex or "unknown" for sex in self._sexes_in(column)]
        cells = self.filled(name)
        first: dict[str, str] = {}
        return [first.setdefault(name_key(cell), cell) for cell in cells]

    def sexes(self) -> list[Sex | None]:
        return self._sexes_in(self._sex_column())

    def _sex_column(self) -> str:
        """Where a table has both, it is sex and not gender that shapes the response."""
        found = filter(is_sex_column, self.columns)
        return min(found, key=lambda name: "sex" not in name.casefold(), default="sex")

    def _sexes_in(self, column: str) -> list[Sex | None]:
        cells = self.column(column)
        keys = [name_key(cell).removesuffix(".") for cell in cells]
        for index, (cell, key) in enumerate(zip(cells, keys, strict=True)):
            if key not in _SEX_OF:
                raise self.error(index, f"the sex is {cell!r}. Write F or M, or leave it empty.")
        return [_SEX_OF[key] for key in keys]

    def check_subjects_differ(self) -> None:
        first: dict[str, int] = {}
        for index, subject in enumerate(self.column("subject")):
            if subject and (earlier := first.setdefault(name_key(subject), index)) != index:
                raise self.error(
                    index,
                    f"subject {subject!r} is repeated from row {self.rows[earlier][0]}. "
                    "Keep one row for each person.",
                )

    def check_group_sizes(self, groups: Sequence[str]) -> None:
        names = list(dict.fromkeys(groups))
        for name in names:
            rows = [
                f"row {row}" for (row, _), g in zip(self.rows, groups, strict=True) if g == name
            ]
            if len(rows) < SMALLEST_GROUP:
                raise InputError(
                    f"{self.path}, {' and '.join(rows)}: group {name!r} has only {len(rows)} "
                    f"subject{'s' * (len(rows) > 1)}, and needs {SMALLEST_GROUP} or more. "
                    "Check its spelling, add subjects or remove it."
                )
        if len(names) < 2:
            raise InputError(f"{self.path}: everyone is in {names[0]!r}. Add a second group.")

    def error(self, index: int, text: str) -> InputError:
        return InputError(f"{self.path}, row {self.rows[index][0]}: {text}")


def read_sheet(path: Path, key_column: str) -> Sheet:
    """The header is the first row with `key_column`, so a title may stand above it."""
    rows = [(number, cells) for number, cells in read_rows(path) if any(cells)]
    key = key_column.casefold()
    top = next((k for k, (_, cells) in enumerate(rows) if key in map(str.casefold, cells)), 0)
    if len(rows) < top + 2:
        raise InputError(f"{path} lists no subjects. Give a header, then one row for each.")
    columns = rows[top][1]
    for number, cells in rows[top + 1 :]:
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}, row {number}: it has more cells than the header in row {rows[top][0]}. "
                "Name every column, and put quotes round a cell that holds the separator."
            )
    padding = [""] * len(columns)
    return Sheet(path, columns, [(n, (c + padding)[: len(columns)]) for n, c in rows[top + 1 :]])


def is_sex_column(name: str) -> bool:
    return bool(_SEX_COLUMN.fullmatch(name_key(name)))


def name_key(name: str) -> str:
    """Names that differ only in case, spacing or how an accent is encoded are the same name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def listed(names: Iterable[str], most: int = 6) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")
