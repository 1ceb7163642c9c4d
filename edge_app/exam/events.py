"""What an exam tells whoever is watching, and how they can steer it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Event as Flag
from typing import Literal

from edge_app.analysis.result import Result, TraceResult
from edge_app.analysis.trace import Trace
from edge_app.exam.step import Step
from firmware_bridge.host.impedance import Electrode
from stimuli.levels import Ear


@dataclass(frozen=True)
class Impedances:
    """`problem` says which electrodes are over the limit and what to do, if any is.

    `acceptable` means that the contact is poor, but an operator may record in spite of it.
    """

    kohm: dict[Electrode, float]
    limit_kohm: float
    problem: str | None
    acceptable: bool = False

    def obstacle(self, *, accepting: bool) -> str | None:
        """What keeps a recording from going ahead."""
        return None if accepting and self.acceptable else self.problem


@dataclass(frozen=True)
class Started:
    """From now on the exam is in the store, whatever happens."""

    exam_id: str


@dataclass(frozen=True)
class StepStarted:
    """`number` counts from 1. All the levels of one threshold search share a number.

    Several steps may be running at once.
    """

    step: Step
    number: int
    total: int


@dataclass(frozen=True)
class Progress:
    """The average so far, the ipsilateral trace first. `evidence` and `done` run from 0 to 1.

    `seconds_left` is at most; a verdict may come sooner. `hint` is advice for the operator.
    """

    step: Step
    traces: list[Trace]
    evidence: float
    done: float
    seconds: float
    seconds_left: float
    eeg_uv: float
    hint: str | None


@dataclass(frozen=True)
class Paused:
    """The sound is off. `reason` is None when the operator asked for it."""

    reason: str | None


@dataclass(frozen=True)
class TubeAsked:
    """The sound is off until `Controls.tube_ready` says that this is done. `Resumed` follows."""

    ear: Ear
    clamp: bool
    text: str


@dataclass(frozen=True)
class Resumed:
    pass


@dataclass(frozen=True)
class StepFinished:
    """The exam so far, as stored, and in it the step's ipsilateral trace."""

    result: Result
    step: Step
    trace: TraceResult


@dataclass(frozen=True)
class Notice:
    text: str


TrainWord = Literal["playing", "waiting", "paused", "done"]


@dataclass(frozen=True)
class TrainState:
    """`step` is the level that it is at, or was at last. If `waiting`, it has its turn later."""

    number: int
    step: Step
    state: TrainWord


@dataclass(frozen=True)
class Trains:
    """Where each train of a search stands. It comes whenever that may have changed."""

    states: tuple[TrainState, ...]


@dataclass(frozen=True)
class Order:
    """For the search that `StepStarted` gave this `number`, even if it is done.

    A level that was ordered is recorded until it has its answer, and the search then goes on.
    """

    number: int
    what: Literal["pause", "resume", "louder", "softer", "repeat"]


Event = (
    Impedances
    | Started
    | StepStarted
    | Progress
    | Paused
    | TubeAsked
    | Resumed
    | StepFinished
    | Notice
    | Trains
)
Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Controls:
    """Flags that any thread may set. With `attended`, a loose lead is waited for without end.

    With that or with `answers_prompts`, someone answers each `TubeAsked`.
    """

    attended: bool = False
    pause: Flag = field(default_factory=Flag)
    skip: Flag = field(default_factory=Flag)
    stop: Flag = field(default_factory=Flag)
    orders: SimpleQueue[Order] = field(default_factory=SimpleQueue)
    answers_prompts: bool = False
    tube_ready: Flag = field(default_factory=Flag)

    @property
    def leaving_step(self) -> bool:
        return self.skip.is_set() or self.stop.is_set()
