"""What a result says of its exam."""

from typing import Annotated, Any, Literal

from pydantic import Field

from edge_app.analysis.record import Record
from edge_app.condition import Population
from edge_app.verdict.terms import Outcome
from stimuli.levels import Side


class Note(Record):
    written_at: str
    text: str


class ImpedanceCheck(Record):
    at: str
    kohm: dict[str, float]


class Exam(Record):
    """It holds no name or birth date, so that none can leave the unit inside a result."""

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
