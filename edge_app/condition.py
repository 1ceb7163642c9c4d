"""How a trace was recorded: the labels that traces, results and references share."""

from dataclasses import dataclass, fields
from typing import Literal

from stimuli.levels import Ear, Side

Population = Literal["adult", "newborn", "other"]

# Since conception.
TERM_WEEKS, ADULT_WEEKS = 40.0, 1340.0
AGES_WEEKS = (22, 6300)
# A newborn's response is sought later than an adult's, and that suits a baby until about this age.
_NEWBORN_UNTIL_WEEKS = TERM_WEEKS + 182.5 / 7


def population_at(age_weeks: float) -> Literal["adult", "newborn"]:
    return "newborn" if age_weeks < _NEWBORN_UNTIL_WEEKS else "adult"


@dataclass(frozen=True, eq=False, kw_only=True)
class Condition:
    """Whatever is unknown is None. `level_db` is on `level_scale`, such as "nHL" or "SPL".

    `stimulus` is "click", "chirp" or "tone 500 Hz", with any filter or masker after a comma.
    `age_weeks` counts from conception.
    """

    ear: Ear | None = None
    side: Side | None = None
    level_db: float | None = None
    level_scale: str | None = None
    level_nhl_db: float | None = None
    stimulus: str | None = None
    rate_hz: float | None = None
    step: str | None = None
    population: Population | None = None
    age_weeks: float | None = None

    @property
    def assumed_age_weeks(self) -> float:
        """Without an age, a newborn is taken to be at term and an adult to be 25."""
        if self.age_weeks is not None:
            return self.age_weeks
        return TERM_WEEKS if self.population == "newborn" else ADULT_WEEKS

    @property
    def contralateral(self) -> bool:
        return self.ear in ("left", "right") and self.side not in (None, self.ear)

    @property
    def hearing_level_db(self) -> float | None:
        """The best guess at the level in dB nHL, good enough to say where waves should be."""
        if self.level_nhl_db is not None or self.level_db is None:
            return self.level_nhl_db
        return self.level_db - 30 * (self.level_scale in ("SPL", "peSPL", "ppeSPL"))

    @property
    def level_text(self) -> str | None:
        if self.level_db is None:
            return None
        return f"{self.level_db:g} dB {self.level_scale or ''}".strip()


LABELS = tuple(field.name for field in fields(Condition))
