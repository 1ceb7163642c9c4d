"""Records one step, through pauses, loose leads and restarts of the chip."""

import time
from dataclasses import replace

from edge_app.analysis.trace import Trace, Verdict
from edge_app.exam.electrodes import check_electrodes
from edge_app.exam.events import Controls, Impedances, Listener, Notice, Paused, Resumed
from edge_app.exam.journal import Journal
from edge_app.exam.monitor import Monitor
from edge_app.exam.recording import Recording
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.exam.unit import Unit
from firmware_bridge.errors import DeviceError, RunBrokenError
from firmware_bridge.impedance import OPEN_KOHM

_CHECKPOINT_S = 3.0
_PROGRESS_WALL_S = 0.09
_MOST_RESTARTS = 5
# A check takes about a second.
_UNATTENDED_CHECKS = 30
_CUT_SHORT = "The recording was stopped before there was a verdict. Repeat this ear."
# Whatever pulled a lead off may have moved the earphone too.
_BROKEN_OFF = (
    "No response was found, but the recording was broken off on the way. "
    "Check the earphone and the leads, and repeat this ear."
)


class StepRunner:
    def __init__(
        self,
        step: Step,
        unit: Unit,
        request: Request,
        journal: Journal,
        listener: Listener,
        controls: Controls,
    ) -> None:
        self._unit, self._request, self._journal = unit, request, journal
        self._tell, self._controls = listener, controls
        self._recording = Recording(step, request, unit.config.sample_rate_hz)
        self._monitor = Monitor(self._recording, request.protocol.goal)
        self._exam_before = journal.exam
        self._saved_s = 0.0

    def run(self, refusal: str | None = None) -> list[Trace]:
        """Record and store the step. With a `refusal`, store that as its outcome instead.

        A fault ends a screening as incomplete; in any other protocol it is raised.
        """
        problem: str | None = refusal or _CUT_SHORT
        try:
            if not refusal:
                problem = self._record()
        except DeviceError as error:
            problem = str(error)
            if self._request.protocol.goal != "screen":
                raise
        finally:
            traces = self._traces(problem)
            self._journal.finish_step(traces)
        return traces

    def _record(self) -> str | None:
        """Returns why the want of a response must not be believed, if there is a reason."""
        restarts, broken_off = 0, False
        while not self._monitor.done:
            if self._controls.leaving_step:
                return _CUT_SHORT
            try:
                if self._controls.pause.is_set():
                    self._wait_for_operator()
                elif self._monitor.lead_is_off:
                    broken_off = True
                    self._wait_for_lead()
                else:
                    self._acquire()
            except RunBrokenError as error:
                restarts, broken_off = restarts + 1, True
                if restarts > _MOST_RESTARTS:
                    raise
                self._journal.warn(str(error))
                self._tell(Notice(f"{error} The recording goes on."))
        if self._monitor.at_planned_end:
            self._recording.builder.conclude()
        goal = self._request.protocol.goal
        if goal == "average" or self._recording.builder.response(0) != "absent":
            return None
        if goal == "screen" and broken_off:
            return _BROKEN_OFF
        # An electrode that worked loose is quiet too.
        return self._check_electrodes().problem

    def _acquire(self) -> None:
        recording, monitor, controls = self._recording, self._monitor, self._controls
        infant = self._request.infant(self._unit.simulation)
        recording.restart()
        told_at = time.monotonic()
        with self._unit.bridge.acquire(recording.step.train, infant=infant) as blocks:
            for block in blocks:
                for sweeps in recording.feed(block):
                    if self._request.keep_sweeps:
                        self._journal.keep(sweeps)
                monitor.check_device()
                interrupted = controls.leaving_step or controls.pause.is_set()
                if interrupted or monitor.done or monitor.lead_is_off:
                    break
                now = time.monotonic()
                if now - told_at >= _PROGRESS_WALL_S:
                    told_at = now
                    self._tell(monitor.progress())
                if recording.seconds - self._saved_s >= _CHECKPOINT_S:
                    self._checkpoint()
        self._tell(monitor.progress())

    def _checkpoint(self) -> None:
        self._saved_s = self._recording.seconds
        self._journal.checkpoint(self._traces(_CUT_SHORT))

    def _wait_for_operator(self) -> None:
        self._checkpoint()
        self._tell(Paused(None))
        while self._controls.pause.is_set() and not self._controls.leaving_step:
            time.sleep(0.02)
        self._tell(Resumed())

    def _wait_for_lead(self) -> None:
        self._checkpoint()
        self._tell(Paused("A lead has come off. Put it back; the exam then goes on by itself."))
        checks = 0
        while not self._controls.leaving_step and (problem := self._check_electrodes().problem):
            checks += 1
            if checks >= _UNATTENDED_CHECKS and not self._controls.attended:
                raise DeviceError(problem)
        self._recording.restart()
        self._tell(Resumed())

    def _check_electrodes(self) -> Impedances:
        limit_kohm = self._request.protocol.impedance.limit_kohm
        check = check_electrodes(self._unit.bridge, limit_kohm)
        self._tell(check)
        if self._request.accept_impedance and max(check.kohm.values()) < OPEN_KOHM:
            return replace(check, problem=None)
        return check

    def _traces(self, problem: str | None) -> list[Trace]:
        recording, before = self._recording, self._exam_before
        self._journal.update(
            seconds=round(before.seconds + recording.seconds, 1),
            lost_frames=before.lost_frames + recording.lost_frames,
        )
        traces = recording.builder.traces()
        notes = [problem] if problem and problem != _CUT_SHORT else []
        if self._request.protocol.goal == "average":
            if self._monitor.out_of_time and recording.step.max_seconds is None:
                notes.append("Too many sweeps were rejected to reach the number asked for.")
        elif problem:
            traces = [
                replace(t, response="inconclusive") if t.response == "absent" else t for t in traces
            ]
        if self._request.protocol.goal == "screen":
            traces[0] = replace(traces[0], verdict=self._verdict(problem))
            return traces
        return [replace(trace, notes=(*trace.notes, *notes)) for trace in traces]

    def _verdict(self, problem: str | None) -> Verdict:
        verdict = self._recording.builder.verdict(0)
        if verdict.outcome != "pass" and (problem or verdict.outcome == "incomplete"):
            reason = problem or self._monitor.why_inconclusive()
            verdict = replace(verdict, outcome="incomplete", reason=reason)
        return replace(verdict, seconds=round(self._recording.seconds, 1))
