"""The lanes of one round: which each course wants, and which of them play now."""

from collections.abc import Sequence

from edge_app.exam import events
from edge_app.exam.courses import Course
from edge_app.exam.lane import Lane
from edge_app.exam.level_search import LevelSearch
from edge_app.exam.mixing import Mixer
from edge_app.exam.step import Step
from wavefive_errors import InputError

# Each change of the mix costs every train a moment.
_LEAST_TURN_S = 20.0


class Roster:
    """`lanes` are the open ones, one to a course at most."""

    def __init__(self, courses: Sequence[Course], mixer: Mixer) -> None:
        self._courses, self._mixer = courses, mixer
        self.lanes: dict[Lane, Course] = {}
        self._left: list[Lane] = []

    @property
    def _goes_on(self) -> bool:
        return any(course.needs_time for course in self._courses)

    def changes(self) -> tuple[list[Lane], list[tuple[Course, Step]]]:
        """The lanes that are no longer wanted, and the steps that have no lane yet."""
        goes_on = self._goes_on
        wanted = {course: course.move_on() if goes_on else None for course in self._courses}
        leaving = [lane for lane, course in self.lanes.items() if wanted[course] is not lane.step]
        served = [course for lane, course in self.lanes.items() if lane not in leaving]
        return leaving, [(c, step) for c, step in wanted.items() if step and c not in served]

    def set_aside(self, lane: Lane) -> None:
        """A search has left it without an answer, and may come back."""
        lane.know(cut_short=False)
        # Lets go of the signal that it holds.
        lane.recording.restart()
        self._left.append(lane)

    def take_up(self, step: Step) -> Lane | None:
        lane = next((lane for lane in self._left if lane.step is step), None)
        self._left = [other for other in self._left if other is not lane]
        return lane

    def obey(self, order: events.Order) -> None:
        for course in self._courses:
            if isinstance(course, LevelSearch) and course.number == order.number:
                return course.obey(order)
        raise InputError("That train is not running now. Wait for it, or record it again later.")

    def playable(self) -> list[Lane]:
        """The most urgent, and those that go with it. The others wait their turn."""
        lanes = [lane for lane, course in self.lanes.items() if not course.paused]
        lanes.sort(key=lambda lane: -self.lanes[lane].urgency)
        chosen = [lanes[k] for k in self._mixer.playable([lane.step for lane in lanes])]
        return [lane for lane in self.lanes if lane in chosen]

    def wants_change(self, playing: list[Lane], played_s: float) -> bool:
        for lane in playing:
            self.lanes[lane].watch(lane)
        if not self._goes_on or any(self.lanes[k].move_on() is not k.step for k in playing):
            return True
        return played_s >= _LEAST_TURN_S and self.playable() != playing

    def states(self, playing: list[Lane]) -> events.Trains:
        words: dict[Course, events.TrainWord] = {
            course: "playing" if lane in playing else "paused" if course.paused else "waiting"
            for lane, course in self.lanes.items()
        }
        return events.Trains(
            tuple(events.TrainState(c.number, c.step, words.get(c, "done")) for c in self._courses)
        )
