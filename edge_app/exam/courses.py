"""What one train does in an exam: a single step, or a search from level to level."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from edge_app.analysis.trace import Trace
from edge_app.exam.step import Step
from edge_app.verdict.levels import Span, may_go_on, next_level_db

# Each step is answered with its traces.
Steps = Generator[Step, list[Trace], None]


@dataclass(frozen=True)
class Course:
    """`number` counts from 1. With a `refusal`, that is stored as its outcome and nothing plays.

    With a fault of `contact` it plays, but nothing is absent.
    """

    steps: Steps
    number: int
    total: int
    refusal: str | None = None
    contact: str | None = None

    def after(self, traces: list[Trace]) -> Step | None:
        try:
            return self.steps.send(traces)
        except StopIteration:
            return None


def once(step: Step) -> Steps:
    yield step


def search(first: Step, span: Span, warn: Callable[[str], None]) -> Steps:
    heard: dict[float, bool] = {}
    level_db: float | None = first.level_db
    while level_db is not None:
        trace = (yield first.at_level(level_db))[0]
        heard[level_db] = trace.response == "present"
        if not may_go_on(heard, trace.excludes_nv):
            warn(f"Noise or poor contact ended the search in the {first.train.ear} ear.")
            return
        level_db = next_level_db(heard, span)
