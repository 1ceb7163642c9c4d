"""The operator's screens, and the way from each to the next."""

import asyncio
import signal
import threading
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import ClassVar

from textual import events, on, work
from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.widgets import Input

from edge_app.analysis.audiogram import audiogram_of
from edge_app.analysis.microphonic import clamped_runs
from edge_app.report import wording
from edge_app.store.store import Store
from edge_app.tui import exporting, messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import CONSOLE_HIGHLIGHTS, Tone
from edge_app.tui.pages.audiogram_result import AudiogramResultPage
from edge_app.tui.pages.daily_check import DailyCheckPage
from edge_app.tui.pages.details import DetailsPage
from edge_app.tui.pages.electrodes import ElectrodesPage
from edge_app.tui.pages.history import HistoryPage
from edge_app.tui.pages.microphonic_result import MicrophonicResultPage
from edge_app.tui.pages.page import Page
from edge_app.tui.pages.patient import PatientPage
from edge_app.tui.pages.protocol import ProtocolPage
from edge_app.tui.pages.recording import RecordingPage
from edge_app.tui.pages.result_actions import ResultPage
from edge_app.tui.pages.running import RunningPage
from edge_app.tui.pages.screening_result import ScreeningResultPage
from edge_app.tui.pages.searching import SearchPage
from edge_app.tui.pages.shift import ShiftPage
from edge_app.tui.pages.waveform_result import WaveformResultPage
from edge_app.tui.scanner import Focus, ScanGuard
from edge_app.tui.station import Job, Station
from edge_app.tui.widgets.choice import Answer, Choice
from edge_app.tui.widgets.form import SCANNED, Dialog
from edge_app.unit.status import UnitStatus
from firmware_bridge.simulation import Simulation
from wavefive_errors import WavefiveError

_STATUS_EVERY_S = 5.0
_SCAN_IGNORED = "A scan does nothing here. Use the keys below."
_SCAN_TYPED = "That came as fast as a scan. Check the field, then press Enter."
_STILL_CLAMPED = "The earphone's tube may still be clamped. Release it, or that ear will test deaf."


class OperatorApp(App[None]):
    """With `operator`, the shift has begun, and neither a name nor the daily check is asked for."""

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
        operator: str | None = None,
    ) -> None:
        self.bedside = Bedside(store, station, simulation, fit_patient)
        if operator:
            self.bedside.begin_shift(operator)
            self.bedside.check_offered_on = date.today()
        self._scans = ScanGuard(self.bedside.settings.site.scanner_gap_ms / 1000)
        theme = self.bedside.look.theme
        super().__init__(ansi_color=theme.ansi)
        self.register_theme(theme)
        self.theme = theme.name

    def get_line_filters(self) -> list[LineFilter]:
        return [*super().get_line_filters(), *[CONSOLE_HIGHLIGHTS] * self.bedside.look.theme.ansi]

    def on_mount(self) -> None:
        self.push_screen(PatientPage(self.bedside, self.bedside.new_patient()))
        self._open_the_shift()
        self.call_after_refresh(self.bedside.station.warm_up)
        self.set_interval(_STATUS_EVERY_S, self._check_status)
        if not self.is_headless and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                asyncio.get_running_loop().add_signal_handler(number, self._leave)

    async def on_event(self, event: events.Event) -> None:
        """Every key passes the guard before any screen sees it."""
        if not isinstance(event, events.Key) or event.is_forwarded:
            await super().on_event(event)
            return
        focus = self._focus()
        keys, ignored = self._scans.take(event, focus)
        await self._press(keys)
        if self._scans.held is event:
            # Through the queue, so that keys which are waiting there are seen first.
            loop = asyncio.get_running_loop()
            loop.call_later(self._scans.gap_s, self.call_later, self._release, event)
        if ignored and isinstance(self.screen, Dialog):
            self.screen.warn(_SCAN_TYPED)
        elif ignored and isinstance(self.screen, Page):
            self.screen.say(_SCAN_IGNORED if focus == "no field" else _SCAN_TYPED, "warning")

    def _focus(self) -> Focus:
        if not isinstance(self.focused, Input):
            return "no field"
        return "id field" if self.focused.has_class(SCANNED) else "other field"

    async def _release(self, key: events.Key) -> None:
        if self._scans.held is key:
            await self._press(self._scans.release())

    async def _press(self, keys: list[events.Key]) -> None:
        for key in keys:
            await super().on_event(key)

    async def action_quit(self) -> None:
        self._leave()

    def _leave(self) -> None:
        self.bedside.station.stop()
        clamped = isinstance(self.screen, RunningPage) and self.screen.may_be_clamped
        self.exit(message=_STILL_CLAMPED if clamped else None)

    @on(messages.Done)
    def _follow(self, done: messages.Done) -> None:
        bedside = self.bedside
        # Keys that were on their way when the screen changed must not change it again.
        if done.page is not self.screen:
            return
        match done:
            case messages.PatientEntered(patient=patient):
                self.switch_screen(ProtocolPage(bedside, patient))
            case messages.PatientQueried():
                self.switch_screen(PatientPage(bedside, bedside.typed))
            case messages.ShiftAsked():
                self.push_screen(ShiftPage(bedside))
            case messages.DailyCheckAsked():
                self.push_screen(DailyCheckPage(bedside))
            case messages.Amended(exam_id=exam_id, job=job):
                self._check_status()
                self._reopen(exam_id, job, self.switch_screen)
            case messages.TestChosen():
                bedside.last_protocol = done.protocol_name
                self.switch_screen(ElectrodesPage(bedside, done.job, done.warnings))
            case messages.OfferTaken(job=job, warnings=warnings):
                self.switch_screen(ElectrodesPage(bedside, job, warnings))
            case messages.RepeatAsked(job=job):
                self.switch_screen(ElectrodesPage(bedside, job, bedside.warnings()))
            case messages.ElectrodesAccepted(job=job):
                searches = job.request.protocol.goal == "threshold"
                self.switch_screen((SearchPage if searches else RecordingPage)(bedside, job))
            case messages.JobEnded(job=job, fault=fault):
                self._show_result(job, fault)
                if done.may_be_clamped:
                    released = [Answer("It is released", lambda: None)]
                    self.push_screen(Choice("Release the tube", [_STILL_CLAMPED], released))
            case messages.PatientFinished():
                self.switch_screen(PatientPage(bedside, bedside.new_patient()))
            case messages.HistoryAsked():
                self.push_screen(HistoryPage(bedside))
            case messages.ExamPicked(exam_id=exam_id):
                self._reopen(exam_id, None, self.push_screen)
            case messages.DetailsAsked(exam_id=exam_id):
                self.push_screen(DetailsPage(bedside, exam_id))
            case messages.Closed():
                self.pop_screen()
        if isinstance(self.screen, PatientPage | ProtocolPage | HistoryPage):
            self._open_the_shift()

    def _open_the_shift(self) -> None:
        """Between patients, and again once the next has come to a unit that stood idle."""
        bedside = self.bedside
        bedside.end_shift_if_over()
        if bedside.operator is None:
            self.push_screen(ShiftPage(bedside))
        elif bedside.status.daily_check_due and bedside.check_offered_on != date.today():
            bedside.check_offered_on = date.today()
            self.push_screen(DailyCheckPage(bedside))

    def on_store_changed(self) -> None:
        self._check_status()

    def on_export_asked(self, asked: messages.ExportAsked) -> None:
        self._say(f"Writing {asked.path.name}", "plain")
        self._export(asked.exam_id, asked.path, asked.report)

    def _show_result(self, job: Job, fault: str | None) -> None:
        """An exam that never began goes back to the choice of protocol, with the reason."""
        self._check_status()
        try:
            if job.exam_id:
                self.switch_screen(self._result_page(job.exam_id, job, fault))
                return
        except WavefiveError as error:
            fault = fault or str(error)
        self.switch_screen(ProtocolPage(self.bedside, job.request.patient, fault))

    def _reopen(self, exam_id: str, job: Job | None, show: Callable[[Page], object]) -> None:
        try:
            show(self._result_page(exam_id, job, None))
        except WavefiveError as error:
            self._say(str(error), "error")

    @work(thread=True)
    def _export(self, exam_id: str, path: Path, report: bool) -> None:
        try:
            if path.parent == self.bedside.reports_folder:
                # Not its parents: they may be where a USB stick is yet to be mounted.
                path.parent.mkdir(exist_ok=True, mode=0o700)
            words, tone = exporting.export(self.bedside.folder, exam_id, path, replace=report)
        except OSError as error:
            words, tone = f"Cannot write {path}: {error.strerror}. Check its folder.", "error"
        if report and tone != "error" and (printer := self.bedside.settings.site.printer):
            problem = exporting.send_to_printer(path, printer)
            words = f"{problem or f'Sent to the printer {printer}.'} {words}"
            tone = "error" if problem else tone
        self.call_later(self._say, words, tone)

    @work(thread=True)
    def _check_status(self) -> None:
        try:
            with Store(self.bedside.folder) as store:
                self.call_later(self._show_status, self.bedside.status_from(store))
        except WavefiveError as error:
            self.call_later(self._say, str(error), "error")

    def _show_status(self, status: UnitStatus) -> None:
        if status == self.bedside.status:
            return
        self.bedside.status = status
        for page in self.screen_stack:
            page.query("#status").refresh()

    def _say(self, words: str, tone: Tone) -> None:
        for page in [screen for screen in self.screen_stack if isinstance(screen, Page)][-1:]:
            page.say(words, tone)

    def _result_page(self, exam_id: str, job: Job | None, fault: str | None) -> ResultPage:
        result = self.bedside.store.load(exam_id)
        page: type[ResultPage] = WaveformResultPage
        if wording.goal_of(result) == "screen":
            page = ScreeningResultPage
        elif audiogram_of(result.thresholds):
            page = AudiogramResultPage
        elif clamped_runs(result.traces):
            page = MicrophonicResultPage
        return page(self.bedside, result, self.bedside.store.patient(exam_id), job, fault)
