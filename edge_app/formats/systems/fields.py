"""The labelled values in the header of another system's export."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import limits
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet


def key(label: str) -> str:
    """Labels are compared by their letters and digits alone."""
    return re.sub(r"[^a-z0-9]", "", label.lower())


class Fields:
    """A reader takes only the values that it asks for by label, and no error quotes one.

    That is what keeps the names, ids and birth dates in a header out of wavefive.
    """

    def __init__(
        self, what: str, sheet: Sheet, row: int, pairs: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._what, self._sheet, self._row = what, sheet, row
        self._values: dict[str, str] = {}
        self.update(pairs)

    def update(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Where a label repeats, the first counts."""
        for label, value in pairs:
            self._values.setdefault(key(label), value.strip())

    def text(self, label: str) -> str:
        return self._values.get(key(label), "")

    def optional(self, label: str) -> float | None:
        """A unit after the number is passed over."""
        first = re.match(r"(\S*?\d)(?:\s|$|[a-df-zµ]+$)", self.text(label), re.IGNORECASE)
        return self._sheet.number(first[1], self._row) if first else None

    def number(self, label: str) -> float:
        if (number := self.optional(label)) is None:
            raise damaged(self._what, f"`{label}` is missing or no number")
        return number

    def number_or_zero(self, label: str) -> float:
        return self.number(label) if self.text(label) else 0.0

    def count(self, label: str) -> int | None:
        return None if (number := self.optional(label)) is None else round(number)

    def samples(self, label: str) -> int:
        count = round(self.number(label))
        limits.check_samples(count)
        if count < 2:
            raise damaged(self._what, f"`{label}` is below 2")
        return count


def with_variables(traces: list[Trace], variables: Sequence[Mapping[str, str]]) -> list[Trace]:
    """Any other variable of the stimulus goes into `step`, if it alone tells two traces apart."""
    telling: set[str] = set()
    firsts: dict[object, Mapping[str, str]] = {}
    for trace, values in zip(traces, variables, strict=True):
        first = firsts.setdefault((trace.step, trace.ear, trace.stimulus, trace.level_db), values)
        telling.update(name for name, _ in first.items() ^ values.items())
    steps = (
        " ".join([trace.step or "", *(f"{k} {v}" for k, v in values.items() if k in telling)])
        for trace, values in zip(traces, variables, strict=True)
    )
    return [replace(t, step=step.strip() or None) for t, step in zip(traces, steps, strict=True)]


def values_of(what: str, sheet: Sheet, row: int, cells: Sequence[str], count: int) -> np.ndarray:
    """Exactly `count` numbers, which start in this row."""
    if len(cells) != count:
        raise damaged(what, f"from row {row} there are {len(cells)} values, not {count}")
    values = sheet.numbers(cells, row)
    if np.isnan(values).any():
        raise damaged(what, f"from row {row}, value {np.isnan(values).argmax() + 1} is no number")
    return values
