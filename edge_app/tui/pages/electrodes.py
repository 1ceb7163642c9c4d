"""Live impedances, until the operator starts the recording."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Static

from edge_app.exam.events import Impedances
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Heard, Page
from edge_app.tui.station import Ended, Job
from edge_app.tui.widgets.drawing import Keys, lines, text
from edge_app.tui.widgets.electrode_view import ElectrodeView

_ANYWAY = "The contact is poor. Press Enter to record in spite of it."


class ElectrodesPage(Page):
    STAGE = "Electrodes"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "start"),
        Binding("a,A", "start_anyway"),
        Binding("escape", "back"),
    ]

    def __init__(self, bedside: Bedside, job: Job, warnings: list[str]) -> None:
        super().__init__(bedside, job.request.patient.id or "")
        self._job, self._warnings, self._view = job, warnings, ElectrodeView()
        self._faulty = self._start_if_good = self._overridden = False

    def body(self) -> Iterable[Widget]:
        if loud := self._job.loud:
            yield Static(text(f" LOUD SOUND: {loud} ", "bold reverse $warning"), id="loud")
        yield self._view
        if warnings := self._warnings:
            yield Static(lines(text(f"! {w}", "bold $warning") for w in warnings), id="remarks")

    def keys(self) -> Keys:
        anyway = [("a", "Record anyway")] * (self._may_override and not self._overridden)
        return [("Enter", "Try again" if self._faulty else "Start"), *anyway, ("Esc", "Back")]

    @property
    def _may_override(self) -> bool:
        """Never for a screening, whose verdict nobody will check against the curves."""
        check = self._view.check
        return bool(check and check.acceptable) and self._job.request.protocol.goal != "screen"

    def on_mount(self) -> None:
        self._watch_electrodes()

    def on_heard(self, heard: Heard) -> None:
        match heard.event:
            case Impedances() as check:
                self._view.check = check
                # A key pressed before a bad reading must not start the sound minutes later.
                start, self._start_if_good = self._start_if_good, False
                self._overridden &= self._may_override
                if self._overridden:
                    self.say(_ANYWAY, "warning")
                elif check.problem:
                    self.say(check.problem, "warning")
                elif start:
                    self.action_start()
                else:
                    self.say("The contact is good. Fit the earphones, then press Enter.", "good")
            case Ended(fault=str(fault)):
                self._view.check, self._faulty, self._start_if_good = None, True, False
                self.say(fault, "error")
        self.redraw()

    def action_start(self) -> None:
        check = self._view.check
        if self._faulty:
            self._watch_electrodes()
        elif check is None:
            # An Enter that was typed ahead has not seen the level.
            self._start_if_good = not self._job.loud
            then = "Then press Enter" if self._job.loud else "The recording starts"
            self.say(f"Measuring. {then} if the contact is good.")
        elif self._overridden:
            request = replace(self._job.request, accept_impedance=True)
            self.report(messages.ElectrodesAccepted(replace(self._job, request=request)))
        elif check.problem:
            self.say(f"It cannot start yet. {check.problem}", "error")
        else:
            self.report(messages.ElectrodesAccepted(self._job))

    def action_start_anyway(self) -> None:
        """No letter starts a sound, since it may be the first of a slow scan."""
        if self._may_override:
            self._overridden = True
            self.say(_ANYWAY, "warning")
            self.redraw()

    def action_back(self) -> None:
        self.bedside.station.stop()
        self.report(messages.JobEnded(self._job))

    def _watch_electrodes(self) -> None:
        self._faulty = False
        self.say("Put on the four electrodes as shown.")
        self.bedside.station.watch_electrodes(self._job, self.hear)
        self.redraw()
