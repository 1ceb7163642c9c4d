"""What one train does in an exam. This one records a single step."""

from edge_app.analysis.trace import Trace
from edge_app.exam.lane import Lane
from edge_app.exam.step import Step


class Course:
    """`number` counts from 1. With a `refusal`, that is stored as its outcome and nothing plays.

    With a fault of `contact` it plays, but nothing is absent. `step` is its latest.
    """

    def __init__(
        self,
        step: Step,
        number: int,
        total: int,
        refusal: str | None = None,
        contact: str | None = None,
    ) -> None:
        self.step, self.number, self.total = step, number, total
        self.refusal, self.contact = refusal, contact
        self.paused = self._ended = False

    @property
    def urgency(self) -> float:
        """Where not all can play, the highest go first."""
        return 0.0

    @property
    def needs_time(self) -> bool:
        """A round lasts while any of its courses does. The others may use that time."""
        return not self._ended

    def move_on(self) -> Step | None:
        """Settle what to record now. A step that was left comes back as the same object."""
        return None if self._ended else self.step

    def watch(self, lane: Lane) -> None:
        """Its lane is being recorded, or is about to be."""

    def conclude(self, lane: Lane, trace: Trace) -> None:
        """Its lane has ended with this ipsilateral trace."""
        self._ended = True
