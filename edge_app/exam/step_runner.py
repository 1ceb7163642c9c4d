"""Records one step, through pauses, loose leads and restarts of the chip."""

import time
from dataclasses import replace
from typing import Any

from edge_app.analysis.trace import Trace
from edge_app.exam.electrodes import check_electrodes
from edge_app.exam.events import Controls, Listener, Notice, Paused, Resumed
from edge_app.exam.journal import Journal
from edge_app.exam.monitor import Monitor
from edge_app.exam.recording import Recording
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.unit.unit import Unit
from edge_app.verdict.terms import Facts
from firmware_bridge.errors import DeviceError, RunBrokenError

_CHECKPOINT_S = 3.0
_PROGRESS_WALL_S = 0.09
_MOST_RESTARTS = 5
# A check takes about a second.
_UNATTENDED_CHECKS = 30
_TOO_MANY_REJECTED = "Too many sweeps were rejected to reach the number asked for."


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
        self._monitor = Monitor(self._recording)
        self._judge = self._recording.builder.judges[0]
        # Until the recording has run its course, whatever is saved was cut short.
        self._facts = Facts(request.protocol.goal, cut_short=True)
        self._exam_before = journal.exam
        self._saved_s = 0.0

    def run(self, refusal: str | None = None) -> list[Trace]:
        """Record and store the step. With a `refusal`, store that as its outcome instead.

        A fault ends a screening as incomplete; in any other protocol it is raised.
        """
        self._know(fault=refusal)
        try:
            if not refusal:
                self._record()
        except DeviceError as error:
            self._know(fault=str(error))
            if self._facts.goal != "screen":
                raise
        finally:
            self._recording.builder.finish(as_planned=False)
            traces = self._traces()
            self._journal.finish_step(traces)
        return traces

    def _know(self, **facts: Any) -> None:
        self._facts = replace(self._facts, **facts)

    @property
    def _done(self) -> bool:
        return self._monitor.at_planned_end or self._judge.has_enough(self._facts.goal)

    def _record(self) -> None:
        restarts = 0
        while not self._done:
            if self._controls.leaving_step:
                return
            try:
                if self._controls.pause.is_set():
                    self._wait_for_operator()
                elif self._monitor.lead_is_off:
                    self._know(broken_off=True)
                    self._wait_for_lead()
                else:
                    self._acquire()
            except RunBrokenError as error:
                self._know(broken_off=True)
                if (restarts := restarts + 1) > _MOST_RESTARTS:
                    raise
                self._journal.warn(str(error))
                self._tell(Notice(f"{error} The recording goes on."))
        self._recording.builder.finish(as_planned=self._monitor.at_planned_end)
        if self._judge.needs_contact_check(replace(self._facts, cut_short=False)):
            self._know(contact=self._contact_problem())
        self._know(cut_short=False)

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
                if interrupted or self._done or monitor.lead_is_off:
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
        self._journal.checkpoint(self._traces())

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
        while not self._controls.leaving_step and (problem := self._contact_problem()):
            checks += 1
            if checks >= _UNATTENDED_CHECKS and not self._controls.attended:
                raise DeviceError(problem)
        self._recording.restart()
        self._tell(Resumed())

    def _contact_problem(self) -> str | None:
        check = check_electrodes(self._unit.bridge, self._request.protocol.impedance.limit_kohm)
        self._tell(check)
        return check.obstacle(accepting=self._request.accept_impedance)

    def _traces(self) -> list[Trace]:
        recording, monitor, before = self._recording, self._monitor, self._exam_before
        self._journal.update(
            seconds=round(before.seconds + recording.seconds, 1),
            lost_frames=before.lost_frames + recording.lost_frames,
            bridged_frames=before.bridged_frames + recording.bridged_frames,
        )
        self._know(out_of_time=monitor.out_of_time, troubled=bool(monitor.hint()))
        traces = recording.builder.traces(self._facts)
        if verdict := traces[0].verdict:
            timed = replace(verdict, seconds=round(recording.seconds, 1))
            traces[0] = replace(traces[0], verdict=timed)
        if self._facts.goal == "average" and monitor.out_of_time and not recording.step.max_seconds:
            return [replace(trace, notes=(*trace.notes, _TOO_MANY_REJECTED)) for trace in traces]
        return traces
