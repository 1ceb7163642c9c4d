"""What the user states about files that leave it out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    level_db: float | None = None
