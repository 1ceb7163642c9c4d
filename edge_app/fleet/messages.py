"""What crosses the broker: the topics, and version 1 of each message.

These models are the allow-list of what may leave a unit. They share nothing with the stored
result, so a new field there is never sent by accident. A released key never changes, and a
key that is added has a default, so that an older unit's message is still read.
"""

import hashlib
import re
from datetime import datetime
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from edge_app.analysis.rulings import RuledResponse, RuledThreshold
from edge_app.pathway.standing import Sitting

LARGEST_MESSAGE_BYTES = 2**20
UNIT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
# The collector says here that it has begun to listen, so that units need not wait to try again.
COLLECTOR_TOPIC = "wavefive/collector"


def topic(unit: str, kind: Literal["exam", "status", "receipt"]) -> str:
    return f"wavefive/{unit}/{kind}"


def digest(payload: bytes) -> str:
    """Names a message in its receipt, even one that cannot be read."""
    return hashlib.sha256(payload).hexdigest()


def _with_offset(text: str) -> str:
    time = datetime.fromisoformat(text)
    if time.tzinfo is None or not 1900 < time.year < 9000:
        raise ValueError("a time needs a UTC offset and a likely year")
    return time.isoformat()


Time = Annotated[str, AfterValidator(_with_offset)]
# SQLite holds no larger integer.
Count = Annotated[int, Field(ge=0, lt=2**63)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Side = Literal["left", "right"]
Ear = Literal["left", "right", "both"]
Outcome = Literal["pass", "refer", "incomplete"]
Response = Literal["present", "absent", "inconclusive", "untested"]
UnixTime = Annotated[float, Field(ge=0, le=1e11)]
Token = Annotated[str, Field(max_length=64)]
# An exam's id, whether it is void, the number of its amendments, and its revision.
Held = tuple[Token, bool, Count, Count]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Wave(Part):
    latency_ms: Number
    amplitude_uv: Number
    doubtful: bool = False


class Screen(Part):
    outcome: Outcome
    reason: str
    sweeps_used: Count
    seconds: Number | None


class Spectral(Part):
    average: dict[str, float | None] | None
    window: dict[str, float | None] | None
    bandpass: dict[str, float | None] | None


class Template(Part):
    r: float
    z: float
    shift_ms: float
    inside_ellipse: bool | None


class Curve(Part):
    start_ms: Number
    end_ms: Number
    uv: list[Number]


class Microphonic(Part):
    present: bool | None
    amplitude_uv: Number | None


class Findings(Part):
    name: str
    ear: Ear | None
    side: Side | None
    level_db: Number | None
    level_scale: str | None
    stimulus: str | None
    rate_hz: Number | None
    sample_rate_hz: Number
    sweeps: Count | None
    rejected: Count | None
    residual_noise_nv: Number | None
    response: Response
    waves: dict[Literal["I", "III", "V"], Wave | None]
    intervals_ms: dict[str, Number | None]
    interaural_ms: dict[str, Number | None]
    abnormal: list[str]
    provisional: list[str]
    screen: Screen | None
    spectral: Spectral
    template: Template | None
    level_nhl_db: Number | None = None
    excludes_nv: Number | None = None
    masking_db: Number | None = None
    microphonic: Microphonic | None = None
    crossing_db: Number | None = None
    clamped: bool = False
    automatic_response: Response | None = None


class Trace(Findings):
    """`crossover_risk` is for a trace outside a search. In one, its threshold has that mark."""

    marked_by_operator: bool
    curve: Curve | None
    crossover_risk: bool = False


class Correction(Part):
    db: Number
    source: str
    provisional: bool


class PlainThreshold(Part):
    ear: Ear | None
    threshold_db: Number | None
    absent_at_db: Number | None
    stimulus: str | None
    level_scale: str | None
    bracketed: bool
    frequency_hz: Number | None = None
    ehl_db: Number | None = None
    masked: bool | None = None
    crossover_risk: bool | None = None
    correction: Correction | None = None


class Threshold(PlainThreshold):
    automatic: PlainThreshold | None = None


class Overrule(Part):
    """`trace` and `series` name what it is of. `reason` is sent only where notes are."""

    of: Literal["response", "threshold"]
    trace: str
    series: str
    to: RuledResponse | RuledThreshold | None
    level_db: Annotated[float, Field(ge=-100, le=200)] | None
    level_scale: str | None
    at: Time
    by: str | None
    reason: str | None


class Amendment(Part):
    """`from_patient` is a pseudonym like `patient`. `reason` is sent only where notes are."""

    kind: Literal["moved", "voided"]
    at: Time
    by: str | None
    reason: str | None
    from_patient: str | None


class Facts(Part):
    id: Annotated[str, Field(min_length=1, max_length=64)]
    protocol: str
    started_at: Time
    status: Literal["complete", "interrupted"]
    simulated: bool
    calibrated: bool
    lost_frames: Count
    population: str
    seconds: Number
    outcomes: dict[Side, Outcome]
    software_version: str
    bridged_frames: Count = 0
    operator: str | None = None
    voided: bool = False
    risks: list[str] = []
    against_pathway: list[str] = []
    not_screened: Literal["medical exclusion", "parental refusal"] | None = None


class ExamMessage(Facts):
    """`aliases` are the patient's other pseudonyms, from ids that were typed in another case.

    `lookup` is the pseudonym of the id in lower case, to search by; two babies may share it.
    `age_weeks` is in whole weeks since conception, which hide the birth date.
    `sequence` orders the exams of one `series`, whatever the clock said. It began between
    `not_before_s` and `not_after_s` by the collector's clock, as far as the unit could tell.
    """

    version: Literal[1]
    unit: str
    revision: Count
    patient: str | None
    screening: bool
    traces: list[Trace]
    thresholds: list[Threshold]
    notes: list[str]
    aliases: list[str] = []
    lookup: str | None = None
    age_weeks: Number | None = None
    override_reason: str | None = None
    amendments: list[Amendment] = []
    overrules: list[Overrule] = []
    series: str | None = None
    sequence: Count | None = None
    not_before_s: UnixTime | None = None
    not_after_s: UnixTime | None = None

    def held(self) -> Held:
        return self.id, self.voided, len(self.amendments), self.revision

    def sitting(self) -> Sitting:
        passes = [t for t in self.traces if t.screen and t.screen.outcome == "pass"]
        levels_db = [t.level_db if t.level_nhl_db is None else t.level_nhl_db for t in passes]
        return Sitting(
            exam_id=self.id,
            at=self.started_at,
            screening=self.screening,
            outcomes=self.outcomes,
            voided=self.voided,
            level_nhl_db=max((db for db in levels_db if db is not None), default=None),
            age_weeks=self.age_weeks,
            risks=tuple(self.risks),
            not_screened=self.not_screened,
        )


class Status(Part):
    """`lost` is the last will, whose other fields date from when the unit connected.

    `run`, `boot` and `series` name the program's run, the computer's and the store. One that comes
    back after another shows a copied card. A status with a `question` number gets a receipt, which
    says which of the confirmed exams in `holds` the collector lacks.
    """

    version: Literal[1]
    state: Literal["online", "stopped", "lost"]
    sent_at: Time
    software_version: str
    calibrated_at: Time | None
    calibration_due: bool
    selftest_passed_at: Time | None
    backlog: Count
    refused: Count
    free_disk_mib: Count
    daily_check_at: Time | None = None
    daily_check_failed: bool = False
    selftest_failed: bool = False
    certificate_serial: Annotated[str, Field(pattern="^[0-9A-F]{2,64}$")] | None = None
    certificate_ends_at: Time | None = None
    run: Token | None = None
    boot: Token | None = None
    series: Token | None = None
    question: Count | None = None
    holds: list[Held] = []


class Receipt(Part):
    """Without a refusal, the collector has committed this revision or holds a newer one.

    The receipt of a status also has the collector's clock, and its `ledger`, which changes
    whenever it may have lost exams.
    """

    # Collectors are upgraded before their units.
    model_config = ConfigDict(extra="ignore")

    version: Literal[1]
    digest: str
    refusal: str | None
    clock_s: UnixTime | None = None
    ledger: str | None = None
    lacking: list[str] = []


class Refusal(Exception):
    """Why a message is set aside."""


_Message = TypeVar("_Message", ExamMessage, Status, Receipt)


def read(payload: bytes, model: type[_Message]) -> _Message:
    if len(payload) > LARGEST_MESSAGE_BYTES:
        raise Refusal(f"The message has {len(payload):,} bytes; the limit is 1 MiB.")
    try:
        return model.model_validate_json(payload, strict=True)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    for problem in problems:
        if problem["loc"] == ("version",) and problem["type"] != "missing":
            raise Refusal(
                f"The message has the unknown version {problem['input']!r:.20}; this collector "
                "reads version 1. Upgrade the collector."
            )
    where = ".".join(map(str, problems[0]["loc"]))
    what = f"`{where:.80}`: " if where else ""
    remedy = " If the unit is newer, upgrade the collector." * (
        problems[0]["type"] == "extra_forbidden"
    )
    raise Refusal(f"The message is malformed. {what}{problems[0]['msg']:.200}.{remedy}")
