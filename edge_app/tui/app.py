"""The operator's screens, and the way from each to the next."""

import asyncio
import signal
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter

from edge_app.exam.request import Request
from edge_app.exam.status import UnitStatus, unit_status
from edge_app.exam.step import Step
from edge_app.report import wording
from edge_app.settings import load_settings
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.tui import exporting
from edge_app.tui.electrodes_page import ElectrodesPage
from edge_app.tui.findings_page import FindingsPage
from edge_app.tui.history_page import HistoryPage
from edge_app.tui.look import CONSOLE_HIGHLIGHTS, Look
from edge_app.tui.page import Page, Tone
from edge_app.tui.patient_page import PatientPage
from edge_app.tui.protocol_page import ProtocolPage
from edge_app.tui.recording_page import RecordingPage
from edge_app.tui.result_page import ResultPage
from edge_app.tui.station import Job, Station
from edge_app.tui.verdict_page import VerdictPage
from firmware_bridge.config import Simulation
from stimuli.errors import WavefiveError
from stimuli.levels import sides_of

_STATUS_EVERY_S = 5.0
_UNCALIBRATED = (
    "The sound is not calibrated: its levels are nominal, and a screening gives no PASS or REFER. "
    "Run `wavefive calibrate`."
)


class OperatorApp(App[None]):
    """`simulation=None` means the real board. Whoever made `store` and `station` closes them.

    With `fit_patient`, the virtual patient is a newborn where the birth date is a newborn's.
    """

    TITLE = "wavefive"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    VERTICAL_BREAKPOINTS = [(0, "short"), (30, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+q,ctrl+c", "quit", priority=True)]

    def __init__(
        self,
        store: Store,
        station: Station,
        simulation: Simulation | None = None,
        *,
        fit_patient: bool = False,
    ) -> None:
        self.store, self.station, self.folder = store, station, store.folder
        self.settings = load_settings(self.folder)
        self.look = Look.of_terminal(plain=self.settings.site.plain_screen)
        super().__init__(ansi_color=self.look.theme.ansi)
        self.register_theme(self.look.theme)
        self.theme = self.look.theme.name
        self.simulation, self._fit_patient = simulation, fit_patient
        self.status = self._status_from(store)
        self.last_protocol: str | None = None
        self._patients = 0

    @property
    def reports_folder(self) -> Path:
        return exporting.resolve(self.settings.site.reports, self.folder)

    def get_line_filters(self) -> list[LineFilter]:
        return [*super().get_line_filters(), *[CONSOLE_HIGHLIGHTS] * self.look.theme.ansi]

    def on_mount(self) -> None:
        self.push_screen(PatientPage(self._new_patient()))
        self.call_after_refresh(self.station.warm_up)
        self.set_interval(_STATUS_EVERY_S, self.check_status)
        if not self.is_headless and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                asyncio.get_running_loop().add_signal_handler(number, self._leave)

    async def action_quit(self) -> None:
        self._leave()

    def _leave(self) -> None:
        self.station.stop()
        self.exit()

    def warnings(self, steps: Sequence[Step] = ()) -> list[str]:
        """What to know before an exam starts, as it is at this moment."""
        with suppress(WavefiveError):  # the regular check reports it
            self.status = self._status_from(self.store)
        calibrated = self.status.calibrated_at and all(map(self.is_calibrated_for, steps))
        return [*self.status.warnings, *[_UNCALIBRATED] * (not calibrated and not self.simulation)]

    def is_calibrated_for(self, step: Step) -> bool:
        covers = self.status.calibration.covers
        return all(covers(step.train.sound, side) for side in sides_of(step.train.ear))

    def simulation_for(self, request: Request) -> Simulation | None:
        if self.simulation is None:
            return None
        person = replace(self.simulation, seed=self.simulation.seed + self._patients - 1)
        if self._fit_patient and request.patient.birth_date:
            return replace(person, patient=request.population(None))
        return person

    def next_patient(self) -> None:
        self.ask_patient(self._new_patient())

    def ask_patient(self, patient: Patient) -> None:
        self.switch_screen(PatientPage(patient))

    def choose_protocol(self, patient: Patient) -> None:
        self.switch_screen(ProtocolPage(patient, self.folder, self.last_protocol))

    def check_electrodes(self, job: Job, warnings: list[str]) -> None:
        self.switch_screen(ElectrodesPage(job, warnings))

    def record(self, job: Job) -> None:
        self.switch_screen(RecordingPage(job))

    def show_result(self, job: Job, fault: str | None = None) -> None:
        """An exam that never began goes back to the choice of protocol, with the reason."""
        self.check_status()
        try:
            if job.exam_id:
                self.switch_screen(self._result_page(job.exam_id, job, fault))
                return
        except WavefiveError as error:
            fault = fault or str(error)
        self.switch_screen(
            ProtocolPage(job.request.patient, self.folder, self.last_protocol, fault)
        )

    def action_history(self) -> None:
        if not isinstance(self.screen, HistoryPage):
            self.push_screen(HistoryPage())

    def reopen(self, exam_id: str) -> None:
        try:
            self.push_screen(self._result_page(exam_id, None, None))
        except WavefiveError as error:
            self._say(str(error), "error")

    def export(self, exam_id: str, path: Path, *, report: bool = False) -> None:
        """A report replaces the exam's last one, and goes to the site's printer if it has one."""
        self._say(f"Writing {path.name}", "plain")
        self._export(exam_id, path, report)

    @work(thread=True)
    def _export(self, exam_id: str, path: Path, report: bool) -> None:
        try:
            if path.parent == self.reports_folder:
                # Not its parents: they may be where a USB stick is yet to be mounted.
                path.parent.mkdir(exist_ok=True, mode=0o700)
            words, tone = exporting.export(self.folder, exam_id, path, replace=report)
        except OSError as error:
            words, tone = f"Cannot write {path}: {error.strerror}. Check its folder.", "error"
        if report and tone != "error" and (printer := self.settings.site.printer):
            problem = exporting.send_to_printer(path, printer)
            words = f"{problem or f'Sent to the printer {printer}.'} {words}"
            tone = "error" if problem else tone
        self.call_later(self._say, words, tone)

    @work(thread=True)
    def check_status(self) -> None:
        try:
            with Store(self.folder) as store:
                self.call_later(self._show_status, self._status_from(store))
        except WavefiveError as error:
            self.call_later(self._say, str(error), "error")

    def _status_from(self, store: Store) -> UnitStatus:
        return unit_status(store, self.settings, simulated=self.simulation is not None)

    def _show_status(self, status: UnitStatus) -> None:
        if status == self.status:
            return
        self.status = status
        for page in self.screen_stack:
            page.query("#status").refresh()

    def _say(self, words: str, tone: Tone) -> None:
        for page in [screen for screen in self.screen_stack if isinstance(screen, Page)][-1:]:
            page.say(words, tone)

    def _new_patient(self) -> Patient:
        self._patients += 1
        return Patient(f"DEMO-{self._patients}" if self.simulation else None)

    def _result_page(self, exam_id: str, job: Job | None, fault: str | None) -> ResultPage:
        result = self.store.load(exam_id)
        page = VerdictPage if wording.goal_of(result) == "screen" else FindingsPage
        return page(result, self.store.patient(exam_id), job, fault)
