"""One train's search for its threshold: its levels, their masking, and the operator's orders."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.exam.courses import Course
from edge_app.exam.events import Order
from edge_app.exam.lane import Lane
from edge_app.exam.mixing import Mixer
from edge_app.exam.step import Step
from edge_app.verdict.growth import Growth, Neighbour, Reading
from edge_app.verdict.levels import Choice, Span, agreed, may_go_on, next_level, softest_db
from edge_app.verdict.reasons import RIVALS
from edge_app.verdict.terms import Response
from wavefive_errors import InputError


@dataclass
class _Take:
    """One recording of one level. It has a `response` once it has ended: `untested` if given up."""

    step: Step
    reading: Reading | None = None
    response: Response | None = None

    @property
    def level_db(self) -> float:
        return round(self.step.train.level_nhl_db, 2)


class LevelSearch(Course):
    """Levels are in dB nHL here.

    `others` are the exam's other searches. `other_ear` is the one for the same sound.
    """

    def __init__(
        self, first: Course, span: Span, mixer: Mixer, warn: Callable[[str], None]
    ) -> None:
        super().__init__(first.step, first.number, first.total, contact=first.contact)
        self._span, self._mixer, self._warn = span, mixer, warn
        self._first = first.step
        self._ordered_db: float | None = None
        self._has_pickup = self._is_spare = False
        self._odds = Growth({}).odds
        self.other_ear: LevelSearch | None = None
        self.others: list[LevelSearch] = []
        self._now = _Take(mixer.masked(first.step, None))
        self._takes = [self._now]

    @property
    def heard_db(self) -> float | None:
        return softest_db(_verdicts(self._takes))

    @property
    def urgency(self) -> float:
        """A loud level goes with the fewest others, so it should not be left to the end."""
        if self._ordered_db is not None:
            return math.inf
        return -math.inf if self._is_spare else self._now.level_db

    @property
    def needs_time(self) -> bool:
        choice = self._choice()
        return choice is not None and not choice.spare

    def move_on(self) -> Step | None:
        if not (choice := self._choice()):
            return None
        (level_db, self._is_spare), takes = choice, self._standing()
        take = next((t for t in takes[::-1] if t.level_db == level_db and not t.response), None)
        if not take:
            self._takes.append(take := _Take(self._masked(level_db)))
        self._now, self.step = take, take.step
        return take.step

    def watch(self, lane: Lane) -> None:
        take = self._read(lane)
        louder = [
            (other.level_db - take.level_db, other.reading)
            for other in self._takes
            if other.response == "present" and other.reading and other.level_db > take.level_db
            if self._stands(other)
        ]
        if louder:
            below_db, reading = min(louder, key=lambda each: each[0])
            lane.expect(reading, below_db)

    def conclude(self, lane: Lane, trace: Trace) -> None:
        self._read(lane).response = agreed([trace.response])
        self._ordered_db, verdicts = None, _verdicts(self._takes)
        if trace.response in ("present", "absent"):
            self._ended = False
        elif not may_go_on(verdicts, trace.excludes_nv):
            self._ended = True
            if not self._is_spare:
                cause = "Noise or poor contact"
                if trace.sweeps == lane.step.sweeps:
                    cause = f"The limit of {lane.step.sweeps} sweeps a level"
                self._warn(f"{cause} ended the search in {self._whose}.")

    def obey(self, order: Order) -> None:
        """Raises InputError, and changes nothing, if the level is out of bounds."""
        if order.what in ("pause", "resume"):
            self.paused = order.what == "pause"
            return
        level_db = self._now.level_db if self._ordered_db is None else self._ordered_db
        if order.what != "repeat":
            level_db = self._beside(level_db, louder=order.what == "louder")
        elif self._now.reading and self._now.level_db == level_db:
            self._now.response = self._now.response or "untested"
        self._ordered_db, self.paused = level_db, False

    @property
    def _whose(self) -> str:
        return f"the {self.step.train.ear} ear ({self.step.name or self.step.stimulus})"

    def _beside(self, level_db: float, *, louder: bool) -> float:
        levels_db = self._span.levels_db if louder else self._span.levels_db[::-1]
        if level_db == levels_db[-1]:
            most = "louder" if louder else "softer"
            bound = "the protocol and the level limit allow" if louder else "the protocol allows"
            raise InputError(f"{level_db:g} dB nHL stays: {bound} nothing {most}.")
        return levels_db[levels_db.index(level_db) + 1]

    def _choice(self) -> Choice | None:
        if self._ordered_db is not None:
            return Choice(self._ordered_db)
        if self._ended:
            return None
        now, takes = Choice(self._now.level_db, self._is_spare), self._standing()
        # With nothing to go by, the level has to run its course.
        if not (self._now.reading or self._now.response):
            return now
        tried_db = [take.level_db for take in self._takes if take.reading]
        growth = Growth(_size_logs(takes), [self._neighbour(other) for other in self.others])
        return next_level(_verdicts(takes), growth, self._span, now, tried_db)

    def _neighbour(self, other: "LevelSearch") -> Neighbour:
        same_ear = other.step.train.ear == self.step.train.ear
        return Neighbour(other._odds, same_ear, self._span.discharge_db - other._span.discharge_db)

    def _standing(self) -> list[_Take]:
        return [take for take in self._takes if self._stands(take)]

    def _stands(self, take: _Take) -> bool:
        """What the other ear has shown since may call for a response to be masked better."""
        if take.response != "present":
            return True
        noise_db = self._masked(take.level_db).train.noise_spl_db
        return (take.step.train.noise_spl_db or 0) >= (noise_db or 0)

    def _masked(self, level_db: float) -> Step:
        first = self._first
        step = first.at_level(round(first.level_db + level_db - self._takes[0].level_db, 2))
        # A sum's rounding could put the highest level over the limit.
        step = replace(step, train=replace(step.train, level_nhl_db=level_db))
        if self._has_pickup and step.search:
            # What comes early after a loud sound is otherwise taken for the nerve's waves.
            step = replace(step, search=replace(step.search, soft=True))
        return self._mixer.masked(step, self.other_ear.heard_db if self.other_ear else None)

    def _read(self, lane: Lane) -> _Take:
        if lane.sees_pickup and not self._has_pickup:
            self._has_pickup = True
            self._warn(f"The search in {self._whose} is in doubt. {RIVALS['pickup']}")
        take = next(take for take in self._takes if take.step is lane.step)
        take.reading = lane.reading()
        self._odds = Growth(_size_logs(self._takes)).odds
        return take


def _verdicts(takes: list[_Take]) -> dict[float, Response]:
    responses: dict[float, list[Response]] = defaultdict(list)
    for take in takes:
        if take.response and take.response != "untested":
            responses[take.level_db].append(take.response)
    return {level_db: agreed(each) for level_db, each in responses.items()}


def _size_logs(takes: list[_Take]) -> dict[float, np.ndarray]:
    logs: dict[float, np.ndarray] = {}
    for take in takes:
        if take.reading:
            logs[take.level_db] = logs.get(take.level_db, 0) + take.reading.size_logs
    return logs
