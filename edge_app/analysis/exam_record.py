"""What a result says of its exam."""

from typing import Annotated, Any, Literal

from pydantic import Field

from edge_app.analysis.base_model import Record
from edge_app.condition import Population
from edge_app.verdict.terms import Outcome
from stimuli.levels import Side


class Note(Record):
    written_at: str
    text: str


class ImpedanceCheck(Record):
    at: str
    kohm: dict[str, float]


class Amendment(Record):
    kind: Literal["moved", "voided"]
    at: str
    by: str | None = None
    reason: str
    from_patient: str | None = None
    to_patient: str | None = None


class Exam(Record):
    """It holds no name or birth date, so that none can leave the unit inside a result.

    `age_weeks` counts from conception. `against_pathway` says why this screening was not due,
    and `override_reason` why it was done all the same. With `not_screened`, no sound was played.
    """

    id: Annotated[str, Field(min_length=1, max_length=64)]
    patient: str | None
    protocol: str
    started_at: str
    status: Literal["complete", "interrupted"]
    simulated: bool
    calibrated: bool
    lost_frames: int = 0
    bridged_frames: int = 0
    upload: Literal["waiting", "confirmed"] = "waiting"
    population: Population = "adult"
    seconds: float = 0.0
    outcomes: dict[Side, Outcome] = {}
    stopped_because: str | None = None
    impedances: list[ImpedanceCheck] = []
    settings: dict[str, Any] = {}
    calibrated_at: str | None = None
    selftest_passed_at: str | None = None
    software_version: str = ""
    warnings: list[str] = []
    notes: list[Note] = []
    operator: str | None = None
    daily_check_at: str | None = None
    age_weeks: float | None = None
    risks: list[str] = []
    against_pathway: list[str] = []
    override_reason: str | None = None
    not_screened: Literal["medical exclusion", "parental refusal"] | None = None
    voided: bool = False
    amendments: list[Amendment] = []


def is_screening(exam: Exam) -> bool:
    return bool(exam.outcomes) or exam.settings.get("protocol", {}).get("goal") == "screen"
