"""Records the trains that play together, through pauses, loose leads and restarts of the chip.

When one of them ends or changes level, the run starts again with the new mix. That costs the
others a moment, and keeps the sound of every run fixed and inside the level limit.
"""

import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from queue import Empty

from edge_app.exam import events
from edge_app.exam.courses import Course
from edge_app.exam.electrodes import check_electrodes
from edge_app.exam.journal import Journal
from edge_app.exam.lane import Lane
from edge_app.exam.mixing import Mixer, trains_of
from edge_app.exam.request import Request
from edge_app.exam.roster import Roster
from edge_app.exam.step import Step
from edge_app.unit.unit import Unit
from edge_app.verdict.contact import bridge_fault
from firmware_bridge.errors import DeviceError, RunBrokenError
from firmware_bridge.simulation import Setup
from stimuli.trains import Mix
from wavefive_errors import InputError

# Between two blocks, and two saves. A search has many trains and is in no hurry to stop.
_PACE_S, _SEARCH_PACE_S = (0.1, 3.0), (0.36, 10.0)
_PROGRESS_WALL_S = 0.09
_REVIEW_S = 5.0
_BURST_WALL_S = 0.5
_MOST_RESTARTS = 5
# A check takes about a second.
_UNATTENDED_CHECKS = 30


class RoundRunner:
    def __init__(
        self,
        unit: Unit,
        request: Request,
        journal: Journal,
        mixer: Mixer,
        listener: events.Listener,
        controls: events.Controls,
    ) -> None:
        self._unit, self._request, self._journal, self._mixer = unit, request, journal, mixer
        self._tell, self._controls = listener, controls
        self._goal, self._infant = request.protocol.goal, request.infant(unit.simulation)
        self._block_s, self._save_s = _SEARCH_PACE_S if self._goal == "threshold" else _PACE_S
        # Every run gets new times, so that nothing can have locked to them.
        self._seeds = random.Random(unit.simulation.seed if unit.simulation else None)
        self._roster = Roster((), mixer)
        self._seconds, self._unsaved_s = journal.exam.seconds, 0.0

    def run(self, courses: Sequence[Course]) -> None:
        """Record and store the courses side by side.

        A fault ends a screening as incomplete; in any other protocol it is raised.
        """
        self._roster = Roster(courses, self._mixer)
        try:
            self._record()
        except DeviceError as error:
            for lane in self._lanes:
                lane.know(fault=str(error))
            if self._goal != "screen":
                raise
        finally:
            for lane in self._lanes:
                lane.finish()
            self._store(list(self._lanes))

    @property
    def _lanes(self) -> dict[Lane, Course]:
        return self._roster.lanes

    def _follow_courses(self) -> bool:
        """Give each course the lane that it wants. Says whether any has changed."""
        leaving, opening = self._roster.changes()
        for lane in leaving:
            self._roster.set_aside(lane)
        self._store(leaving)
        for course, step in opening:
            self._open(course, step)
        return bool(leaving or opening)

    def _open(self, course: Course, step: Step) -> None:
        if not (lane := self._roster.take_up(step)):
            lane = Lane(step, self._request, self._unit.config.sample_rate_hz)
            lane.position = self._journal.begin(lane.traces())
        lane.know(fault=course.refusal, contact=course.contact, cut_short=True)
        self._lanes[lane] = course
        course.watch(lane)
        self._tell(events.StepStarted(step, course.number, course.total))

    def _take_orders(self) -> None:
        """Keys come in bursts, so the sound stays off until the last of them."""
        with suppress(Empty):
            while order := self._controls.orders.get(self._controls.attended, _BURST_WALL_S):
                try:
                    self._roster.obey(order)
                except InputError as error:
                    self._tell(events.Notice(str(error)))

    def _record(self) -> None:
        restarts = 0
        self._follow_courses()
        while True:
            try:
                if done := [lane for lane in self._lanes if lane.done]:
                    self._conclude(done)
                    restarts = 0
                elif self._controls.leaving_step:
                    return
                elif not self._controls.orders.empty():
                    self._take_orders()
                elif self._follow_courses():
                    continue
                elif not self._lanes:
                    return
                elif self._controls.pause.is_set():
                    self._wait_for_operator()
                elif any(lane.lead_is_off for lane in self._lanes):
                    self._break_off()
                    self._wait_for_lead()
                else:
                    self._play()
                    # A search changes its mix many times between two answers.
                    restarts = 0
            except RunBrokenError as error:
                self._break_off()
                if (restarts := restarts + 1) > _MOST_RESTARTS:
                    raise
                self._journal.warn(str(error))
                self._tell(events.Notice(f"{error} The recording goes on."))

    def _conclude(self, lanes: list[Lane]) -> None:
        for lane in lanes:
            lane.finish()
        # The last few sweeps can undo a narrow `absent`, and a few more will then settle it.
        lanes = [lane for lane in lanes if lane.done or self._goal != "threshold"]
        doubted = [lane for lane in lanes if lane.needs_contact_check]
        check = self._check_electrodes() if doubted else None
        for lane in lanes:
            if check and lane in doubted:
                obstacle = check.obstacle(accepting=self._request.accept_impedance)
                lane.know(contact=obstacle or bridge_fault(check.kohm, lane.step.sides[0]))
            lane.know(cut_short=False)
            self._lanes[lane].conclude(lane, lane.previews()[0])
        self._store(lanes)

    def _play(self) -> None:
        lanes = self._roster.playable()
        if self._goal == "threshold":
            self._tell(self._roster.states(lanes))
        if lanes:
            self._acquire(lanes)
            return
        # All that are left are paused.
        self._checkpoint()
        while self._controls.orders.empty() and not self._controls.leaving_step:
            time.sleep(0.02)

    def _acquire(self, lanes: list[Lane]) -> None:
        controls, seed = self._controls, self._seeds.getrandbits(48)
        trains = tuple(replace(t, seed=seed) for t in trains_of([lane.step for lane in lanes]))
        # A pulse never alternates, so its pick-up could pass for a response.
        mix = Mix(trains, pulses=self._goal == "average" and len(trains) == 1)
        for number, lane in enumerate(lanes):
            lane.recording.restart(number)
        told_at, started_s, reviews = time.monotonic(), self._seconds, 1
        # With many trains, telling of each as often would take much of a core.
        pace = max(len(lanes) / 2, 1)
        setup: Setup = "clamped" if lanes[0].step.clamped else "normal"
        bridge = self._unit.bridge
        with bridge.acquire(mix, infant=self._infant, setup=setup, block_s=self._block_s) as blocks:
            for block in blocks:
                self._count(len(block.valid) / block.sample_rate_hz)
                self._journal.count_frames(block.lost_frames, block.bridged_frames)
                for lane in lanes:
                    for sweeps in lane.recording.feed(block):
                        if self._request.keep_sweeps:
                            self._journal.keep(lane.position, sweeps)
                    self._check_device(lane)
                interrupted = controls.leaving_step or controls.pause.is_set()
                interrupted |= not controls.orders.empty()
                if interrupted or any(lane.done or lane.lead_is_off for lane in lanes):
                    break
                if (played_s := self._seconds - started_s) >= reviews * _REVIEW_S:
                    reviews += 1
                    if self._roster.wants_change(lanes, played_s):
                        break
                if (now := time.monotonic()) - told_at >= pace * _PROGRESS_WALL_S:
                    told_at = now
                    self._tell_progress(lanes)
                if self._unsaved_s >= self._save_s:
                    self._checkpoint()
        self._tell_progress(lanes)

    def _check_device(self, lane: Lane) -> None:
        if fault := lane.device_fault():
            # One dead side of the DAC leaves the other ear's screening sound.
            if self._goal != "screen":
                raise DeviceError(fault)
            lane.know(fault=fault)

    def _count(self, seconds: float) -> None:
        self._seconds += seconds
        self._unsaved_s += seconds

    def _tell_progress(self, lanes: list[Lane]) -> None:
        for lane in lanes:
            self._tell(lane.progress())

    def _break_off(self) -> None:
        for lane in self._lanes:
            lane.know(broken_off=True)

    def _checkpoint(self, finished: Sequence[Lane] = ()) -> None:
        self._unsaved_s = 0.0
        self._journal.update(seconds=round(self._seconds, 1))
        running, ended = (
            {lane.position: lane.traces() for lane in lanes} for lanes in (self._lanes, finished)
        )
        self._journal.save(running, ended)

    def _store(self, lanes: list[Lane]) -> None:
        if not lanes:
            return
        for lane in lanes:
            del self._lanes[lane]
        self._checkpoint(lanes)
        result = self._journal.result.model_copy(update={"exam": self._journal.exam})
        for lane in lanes:
            self._tell(events.StepFinished(result, lane.step, result.traces[lane.position]))

    def _wait_for_operator(self) -> None:
        self._checkpoint()
        self._tell(events.Paused(None))
        while self._controls.pause.is_set() and not self._controls.leaving_step:
            time.sleep(0.02)
        self._tell(events.Resumed())

    def _wait_for_lead(self) -> None:
        self._checkpoint()
        self._tell(
            events.Paused("A lead has come off. Put it back; the exam then goes on by itself.")
        )
        checks, accepting = 0, self._request.accept_impedance
        while not self._controls.leaving_step and (
            problem := self._check_electrodes().obstacle(accepting=accepting)
        ):
            checks += 1
            if checks >= _UNATTENDED_CHECKS and not self._controls.attended:
                raise DeviceError(problem)
        for lane in self._lanes:
            lane.recording.restart()
        self._tell(events.Resumed())

    def _check_electrodes(self) -> events.Impedances:
        check = check_electrodes(self._unit.bridge, self._request.protocol.impedance.limit_kohm)
        self._tell(check)
        return check
