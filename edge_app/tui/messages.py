"""What a page tells the app has happened. The app alone decides what follows."""

from dataclasses import dataclass
from pathlib import Path

from textual.message import Message

from edge_app.store.patient import Patient
from edge_app.tui.station import Job


class Done(Message):
    """The page has done its part. Only the first from a page counts, however fast keys come."""

    page: object = None


@dataclass
class PatientEntered(Done):
    patient: Patient


class PatientQueried(Done):
    """The operator went back to correct the patient's details."""


class ShiftAsked(Done):
    pass


class DailyCheckAsked(Done):
    pass


@dataclass
class Amended(Done):
    """`job` is as for the result's page, which is out of date now."""

    exam_id: str
    job: Job | None


@dataclass
class TestChosen(Done):
    job: Job
    protocol_name: str
    warnings: list[str]


@dataclass
class ElectrodesAccepted(Done):
    job: Job


@dataclass
class JobEnded(Done):
    """It ran, failed or was given up. Without an `exam_id`, nothing was recorded."""

    job: Job
    fault: str | None = None
    may_be_clamped: bool = False


@dataclass
class RepeatAsked(Done):
    job: Job


@dataclass
class OfferTaken(Done):
    """The test that a result called for, as a new exam of its patient."""

    job: Job
    warnings: list[str]


class PatientFinished(Done):
    pass


class HistoryAsked(Done):
    pass


@dataclass
class ExamPicked(Done):
    exam_id: str


@dataclass
class DetailsAsked(Done):
    exam_id: str


class Closed(Done):
    """Back to the page underneath."""


@dataclass
class ExportAsked(Message):
    """A report replaces the exam's last one, and goes to the site's printer if it has one."""

    exam_id: str
    path: Path
    report: bool = False


class StoreChanged(Message):
    pass
