"""Who is examined. Name and birth date stay in the store and on the printed report."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Sex = Literal["female", "male"]


@dataclass(frozen=True)
class Patient:
    id: str | None = None
    name: str | None = None
    birth_date: date | None = None
    sex: Sex | None = None

    def age_days(self, on: date) -> int | None:
        return (on - self.birth_date).days if self.birth_date else None
