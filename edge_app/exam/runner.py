"""Runs an exam from its first impedance check to its stored result."""

from collections.abc import Sequence
from dataclasses import replace

from edge_app.analysis.corrections import site_corrections
from edge_app.analysis.result import Result
from edge_app.exam.courses import Course
from edge_app.exam.electrodes import check_electrodes
from edge_app.exam.events import (
    Controls,
    Impedances,
    Listener,
    Notice,
    Started,
)
from edge_app.exam.journal import Journal
from edge_app.exam.mixing import Mixer
from edge_app.exam.opening import is_calibrated, refusal_to_screen
from edge_app.exam.plan import plan, rounds
from edge_app.exam.request import Request
from edge_app.exam.round_runner import RoundRunner
from edge_app.exam.searches import searches
from edge_app.exam.step import Step
from edge_app.exam.tube import Tube
from edge_app.store.database import StoreError
from edge_app.unit.unit import Unit
from edge_app.verdict.contact import bridge_fault
from firmware_bridge.errors import DeviceError
from wavefive_errors import WavefiveError

_STOPPED = "Stopped by the operator."


def run_exam(
    unit: Unit,
    request: Request,
    listener: Listener | None = None,
    controls: Controls | None = None,
    *,
    earlier: Result | None = None,
) -> Result:
    """Whatever ends it, the sound stops and what was recorded is in the store.

    With `earlier`, this is a further attempt in that exam.
    """
    unit.remove_expired_exams()
    if request.protocol.goal != "screen" and not request.options.corrections:
        corrections = site_corrections(unit.store.folder)
        request = replace(request, options=replace(request.options, corrections=corrections))
    return _Run(unit, request, listener or (lambda _: None), controls or Controls(), earlier).run()


class _Run:
    def __init__(
        self,
        unit: Unit,
        request: Request,
        listener: Listener,
        controls: Controls,
        earlier: Result | None,
    ) -> None:
        self._unit, self._request, self._tell, self._controls = unit, request, listener, controls
        self._steps = plan(request, unit.config)
        self._tube = Tube(self._steps, listener, controls, simulated=bool(unit.simulation))
        calibrated = all(is_calibrated(unit, step) for step in self._steps)
        self._journal = Journal(unit, request, calibrated, earlier)

    def run(self) -> Result:
        journal, protocol = self._journal, self._request.protocol
        for warning in journal.exam.warnings:
            self._tell(Notice(warning))
        for caveat in self._request.caveats(self._steps[0].train.level_nhl_db):
            self._warn(caveat)
        check, problem = self._check_electrodes()
        if problem and protocol.goal != "screen":
            anyway = " To record anyway, use --accept-impedance." * check.acceptable
            raise DeviceError(problem + anyway)
        with self._tube.released_after(), self._unit.store.outbox.held_back(journal.exam.id):
            stopped_because: str | None = _STOPPED
            try:
                journal.save({}, {})
                self._tell(Started(journal.exam.id))
                self._run_steps(check, problem)
                if not self._controls.stop.is_set():
                    if protocol.impedance.check_after and (problem := self._check_electrodes()[1]):
                        self._warn(f"After the recording: {problem}")
                    stopped_because = None
            except WavefiveError as error:
                stopped_because = str(error)
                raise
            except Exception as error:
                stopped_because = f"A fault in the software: {error!r}"
                raise
            finally:
                self._close(stopped_because)
        return journal.stored()

    def _close(self, stopped_because: str | None) -> None:
        try:
            self._journal.close(stopped_because)
        except StoreError:
            # The exam stays stored as interrupted, and the first fault is the one to report.
            if stopped_because in (None, _STOPPED):
                raise

    def _run_steps(self, check: Impedances, electrode_problem: str | None) -> None:
        unit, request = self._unit, self._request
        mixer = Mixer(unit.config.calibration, infant=request.infant(unit.simulation))
        runner = RoundRunner(unit, request, self._journal, mixer, self._tell, self._controls)
        courses: Sequence[Course] = [
            self._course(step, number, check, electrode_problem)
            for number, step in enumerate(self._steps, 1)
        ]
        if request.protocol.goal == "threshold":
            courses = searches(courses, request.protocol.search, mixer, self._warn)
        waiting = iter(courses)
        for steps in rounds(self._steps):
            if self._controls.stop.is_set():
                return
            self._controls.skip.clear()
            playing = [next(waiting) for _ in steps]
            if self._tube.ready_for(steps[0]):
                runner.run(playing)

    def _course(self, step: Step, number: int, check: Impedances, problem: str | None) -> Course:
        bridged, total = bridge_fault(check.kohm, step.sides[0]), len(self._steps)
        if self._request.protocol.goal == "screen":
            refusal = refusal_to_screen(self._unit, step) or problem or bridged
            return Course(step, number, total, refusal)
        if bridged:
            self._warn(bridged)
        return Course(step, number, total, contact=bridged)

    def _check_electrodes(self) -> tuple[Impedances, str | None]:
        check = check_electrodes(self._unit.bridge, self._request.protocol.impedance.limit_kohm)
        self._journal.log_impedances(check)
        self._tell(check)
        obstacle = check.obstacle(accepting=self._request.accept_impedance)
        if check.problem and not obstacle:
            self._warn(f"Recorded in spite of poor contact. {check.problem}")
        return check, obstacle

    def _warn(self, text: str) -> None:
        self._journal.warn(text)
        self._tell(Notice(text))
