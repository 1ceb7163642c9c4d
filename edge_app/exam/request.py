"""What the operator asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal

from edge_app.analysis.options import Options
from edge_app.condition import TERM_WEEKS, population_at
from edge_app.exam.protocol import Protocol
from edge_app.store.patient import Patient
from firmware_bridge.simulation import Simulation
from stimuli.levels import Ear

if TYPE_CHECKING:
    from edge_app.cohort.classifiers.model import Model

_INFANT_DAYS = 3 * 365
_SCREENING_NHL_DB = (25, 45)


@dataclass(frozen=True)
class Request:
    """`level_db`, `sweeps` and `stimulus` replace the protocol's own.

    `stimulus` is "click", "chirp" or a pip's frequency such as "2000".
    `threshold_db` is the patient's, in dB nHL, for levels given in dB SL.
    `override_reason` is why a screening goes against the pathway, and `remarks` are warnings
    to keep with the exam.
    """

    protocol: Protocol
    patient: Patient = field(default_factory=Patient)
    ear: Ear = "both"
    level_db: float | None = None
    sweeps: int | None = None
    stimulus: str | None = None
    threshold_db: float = 0.0
    keep_sweeps: bool = False
    accept_impedance: bool = False
    options: Options = field(default_factory=Options)
    model: "Model | None" = None
    operator: str | None = None
    override_reason: str | None = None
    remarks: tuple[str, ...] = ()

    @property
    def age_weeks(self) -> float | None:
        """Since conception, as the norms count it."""
        return self.patient.age_weeks(date.today())

    @property
    def _days_past_term(self) -> int | None:
        return None if self.age_weeks is None else round((self.age_weeks - TERM_WEEKS) * 7)

    def population(self, simulation: Simulation | None) -> Literal["adult", "newborn"]:
        """By age, else as stated, else as the protocol or the virtual patient has it."""
        if self.age_weeks is not None:
            return population_at(self.age_weeks)
        virtual = "newborn" if simulation and simulation.infant else "adult"
        stated = self.options.population or self.protocol.population or virtual
        return "newborn" if stated == "newborn" else "adult"

    def infant(self, simulation: Simulation | None) -> bool:
        """Whether the lower level limit holds. Any sign of an infant is enough."""
        ages_days = (self.patient.age_days(date.today()), self._days_past_term)
        return (
            any(days is not None and days < _INFANT_DAYS for days in ages_days)
            or "newborn" in (self.options.population, self.protocol.population)
            or bool(simulation and simulation.infant)
        )

    def caveats(self, level_nhl_db: float) -> Iterator[str]:
        """What the reader of this exam's result must be told."""
        if self.protocol.goal != "screen":
            return
        if level_nhl_db > _SCREENING_NHL_DB[1]:
            yield f"A PASS at {level_nhl_db:g} dB nHL does not rule out a hearing loss."
        elif level_nhl_db < _SCREENING_NHL_DB[0]:
            yield f"A normal ear may REFER at {level_nhl_db:g} dB nHL."
