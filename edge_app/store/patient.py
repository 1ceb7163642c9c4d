"""Who is examined. Name and birth date stay in the store and on the printed report."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from typing import Literal

from edge_app.condition import TERM_WEEKS

Sex = Literal["female", "male"]
GESTATION_WEEKS = (20, 45)
# A second baby that came with the same id is "B1 #2".
_NAMESAKE = re.compile(r" #\d+$")


@dataclass(frozen=True)
class Patient:
    """`risks` are named as in the pathway's file."""

    id: str | None = None
    name: str | None = None
    birth_date: date | None = None
    sex: Sex | None = None
    gestation_weeks: float | None = None
    risks: tuple[str, ...] = ()

    def age_days(self, on: date) -> int | None:
        return (on - self.birth_date).days if self.birth_date else None

    def age_weeks(self, on: date) -> float | None:
        """Since conception, as the norms count it: 40 at term."""
        if (days := self.age_days(on)) is None:
            return None
        return round((self.gestation_weeks or TERM_WEEKS) + days / 7, 2)

    def differences(self, other: "Patient") -> list[str]:
        """What says that these may be two people. What one of them lacks says nothing."""
        found = []
        if self.name and other.name and _words(self.name) != _words(other.name):
            found.append("name")
        if self.birth_date and other.birth_date and self.birth_date != other.birth_date:
            found.append("birth date")
        return found

    def has_id(self, typed_id: str | None) -> bool:
        return folded(self.id or "") == folded(typed_id or "")

    def is_surely(self, other: "Patient") -> bool:
        """An id like "B1 #2" is shared with another baby, so it takes a detail that agrees."""
        named = self.name and other.name
        dated = self.birth_date and other.birth_date
        return not self.differences(other) and bool(self.has_id(other.id) or named or dated)

    def updated(self, newer: "Patient") -> "Patient":
        return Patient(
            self.id,
            newer.name or self.name,
            newer.birth_date or self.birth_date,
            newer.sex or self.sex,
            newer.gestation_weeks or self.gestation_weeks,
            tuple(sorted({*self.risks, *newer.risks})),
        )


def folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip().casefold())


def key_of(patient_id: str) -> str:
    """The same for every spelling of an id, and for every baby that came with it."""
    return _NAMESAKE.sub("", folded(patient_id))


def free_id(patient_id: str, taken: list[str | None]) -> str:
    """`taken` are the ids with the same key."""
    used = {folded(other or "") for other in taken}
    stem = _NAMESAKE.sub("", patient_id.strip())
    ids = [patient_id.strip(), *(f"{stem} #{n}" for n in range(2, len(used) + 3))]
    return next(candidate for candidate in ids if folded(candidate) not in used)


def _words(name: str) -> list[str]:
    return sorted(re.split(r"[\s,.]+", folded(name).strip(",.")))
