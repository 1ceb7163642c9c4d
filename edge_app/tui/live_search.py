"""What the events of a running search have told so far, train by train."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge_app.analysis.result import Result
from edge_app.analysis.trace import Trace
from edge_app.exam import events
from edge_app.exam.step import Step
from edge_app.verdict.search import frequency_hz


@dataclass
class Level:
    """`name` is its trace's in the result. `progress` is there while it is being recorded."""

    step: Step
    trace: Trace | None = None
    name: str | None = None
    progress: events.Progress | None = None


@dataclass
class Train:
    """`steered` is false once the exam has moved on to other trains, and takes no order for it."""

    number: int
    step: Step
    state: str = "waiting"
    steered: bool = True
    levels: list[Level] = field(default_factory=list)

    @property
    def sound(self) -> str:
        return self.step.name or self.step.stimulus

    @property
    def title(self) -> str:
        return self.step.title.rsplit(", ", 1)[0]

    @property
    def level(self) -> Level | None:
        """The one that it is at, or was at last."""
        return next((level for level in self.levels if level.step is self.step), None)


class LiveSearch:
    def __init__(self) -> None:
        self.trains: dict[int, Train] = {}
        self.result = Result()

    def take(self, event: events.Event) -> None:
        match event:
            case events.Trains(states=states):
                for train in self.trains.values():
                    train.steered, train.state = False, "done"
                for told in states:
                    train = self._at(told.number, told.step)
                    train.steered, train.state = True, told.state
            case events.Paused():
                for train in self.trains.values():
                    train.state = "waiting" if train.state == "playing" else train.state
            case events.StepStarted(step=step, number=number):
                train = self._at(number, step)
                if not train.level:
                    train.levels.append(Level(step))
                    train.levels.sort(key=lambda level: -level.step.level_db)
            case events.StepFinished(result=result, step=step, trace=trace):
                self.result = result
                for level in self._levels():
                    if level.step is step:
                        level.trace, level.name, level.progress = trace.to_trace(), trace.name, None

    def catch_up(self, newest: Mapping[int, events.Progress]) -> bool:
        """`newest` is by the id of the step. Returns whether any of it was news."""
        changed = False
        for level in self._levels():
            progress = newest.get(id(level.step))
            if progress and progress is not level.progress:
                level.progress, level.trace, changed = progress, progress.traces[0], True
        return changed

    @property
    def playing(self) -> list[events.Progress]:
        levels = (train.level for train in self.trains.values() if train.state == "playing")
        return [level.progress for level in levels if level and level.progress]

    def rows(self) -> list[list[Train]]:
        """One for each ear, low tones first."""
        ears: dict[str, list[Train]] = {}
        for train in self.trains.values():
            ears.setdefault(train.step.train.ear, []).append(train)
        return [
            sorted(trains, key=lambda t: (frequency_hz(t.step.stimulus) or 0, t.number))
            for _, trains in sorted(ears.items(), reverse=True)
        ]

    def _at(self, number: int, step: Step) -> Train:
        train = self.trains.setdefault(number, Train(number, step))
        train.step = step
        return train

    def _levels(self) -> list[Level]:
        return [level for train in self.trains.values() for level in train.levels]
