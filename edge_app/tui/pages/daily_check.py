"""The daily check: the board tests itself, then the operator listens and looks."""

import random
from collections.abc import Iterable
from typing import ClassVar, Literal

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from edge_app.exam.events import Controls
from edge_app.report import wording
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Heard, Page
from edge_app.tui.station import Ended
from edge_app.tui.widgets.drawing import BLANK, Keys, View, cell, lines, text
from edge_app.unit import daily_check
from edge_app.unit.selftest.check import Check
from edge_app.unit.status import DAILY_CHECK_KIND
from edge_app.unit.unit import Unit
from stimuli.levels import SIDES, Side
from wavefive_errors import WavefiveError

_Stage = Literal["ready", "board", "listening", "looking", "passed", "failed"]
_KEYS: dict[_Stage, Keys] = {
    "ready": [("Enter", "Start")],
    "board": [],
    "listening": [("l", "Left"), ("r", "Right"), ("b", "Both"), ("n", "Nothing, or distorted")],
    "looking": [("y", "Yes"), ("n", "No")],
    "passed": [("Enter", "Go on")],
    "failed": [("Enter", "Check again")],
}
_HEARD = {"l": "left", "r": "right", "b": "both", "n": "nothing"}
_EARLIER = 5


class Checked(Message, bubble=False):
    """One of the board's checks, or None after the last."""

    def __init__(self, check: Check | None) -> None:
        super().__init__()
        self.check = check


class DailyCheckPage(Page):
    """The first failure ends the check and is logged at once, so leaving cannot undo it."""

    STAGE = "Daily check"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "go_on"),
        Binding("escape", "leave"),
        *(Binding(f"{key},{key.upper()}", f"answer('{key}')") for key in "lrbny"),
    ]

    def __init__(self, bedside: Bedside) -> None:
        super().__init__(bedside, bedside.operator or "")
        self._stage: _Stage = "ready"
        self._checks: list[Check] = []
        self._sides: list[Side] = []
        log = bedside.store.unit_log.entries(DAILY_CHECK_KIND)
        self._earlier = [e for e in log if e.record["simulated"] == bedside.simulated][-_EARLIER:]

    def body(self) -> Iterable[Widget]:
        yield View(self._list, id="checks")

    def keys(self) -> Keys:
        return [*_KEYS[self._stage], *[("Esc", "Not now")] * (self._stage != "passed")]

    def on_mount(self) -> None:
        self.say("Put the earphones in your own ears, with no patient connected. Press Enter.")

    def action_go_on(self) -> None:
        if self._stage == "passed":
            self.action_close()
        elif self._stage in ("ready", "failed"):
            self._checks = []
            self._sides = [] if self.bedside.settings.board.external_stimulator else list(SIDES)
            random.shuffle(self._sides)
            self._enter("board", "The board is testing itself. You will hear soft clicks.")
            self.bedside.station.start(self.bedside.simulation, self.hear, self._test_board)

    def action_leave(self) -> None:
        self.bedside.station.stop()
        self.action_close()

    def action_answer(self, key: str) -> None:
        if self._stage == "listening" and key in _HEARD:
            check = daily_check.listening(self._sides.pop(), _HEARD[key])
            if self._note(check):
                self._listen()
        elif self._stage == "looking" and key in "yn":
            whole = self._note(daily_check.inspection(whole=key == "y"))
            if whole and self._log():
                self._enter("passed", "")
                self.say("The daily check is passed and logged.", "good")

    def on_checked(self, checked: Checked) -> None:
        if self._stage != "board":
            return
        if checked.check:
            self._note(checked.check)
        else:
            self._listen()

    def on_heard(self, heard: Heard) -> None:
        fault = heard.event.fault if isinstance(heard.event, Ended) else None
        if fault and self._stage == "listening":
            self._note(Check("sound", "fail", None, fault))
        elif fault and self._stage == "board":
            self._enter("ready", "")
            self.say(fault, "error")

    def _test_board(self, unit: Unit, controls: Controls) -> None:
        for check in daily_check.board_checks(unit):
            if controls.stop.is_set():
                return
            self.post_message(Checked(check))
        self.post_message(Checked(None))

    def _listen(self) -> None:
        if not self._sides:
            self.bedside.station.stop()
            self._enter("looking", "Are the leads, tubes and tips whole and clean?")
            return
        side = self._sides[-1]
        self.bedside.station.start(
            self.bedside.simulation,
            self.hear,
            lambda unit, controls: daily_check.play(unit, side, controls.stop),
        )
        question = "Where do you hear soft, even clicks" + (
            " now?" if len(self._sides) < 2 else "?"
        )
        virtual = f" The simulator is silent: it plays the {side} side." * self.bedside.simulated
        self._enter("listening", question + virtual)

    def _note(self, check: Check) -> bool:
        """Returns whether the check goes on."""
        self._checks.append(check)
        if check.outcome == "fail":
            self.bedside.station.stop()
            self._enter("failed", "")
            if self._log():
                self.say(f"FAILED: no screening until a check passes. {check.cause}", "error")
        self.redraw()
        return check.outcome != "fail"

    def _log(self) -> bool:
        bedside = self.bedside
        try:
            daily_check.log_check(
                bedside.store, self._checks, bedside.operator, simulated=bedside.simulated
            )
        except WavefiveError as error:
            self._enter("ready", "")
            self.say(f"The check is not logged. {error}", "error")
            return False
        self.post_message(messages.StoreChanged())
        return True

    def _enter(self, stage: _Stage, words: str) -> None:
        self._stage = stage
        self.say(words)
        self.redraw()

    def _list(self, width: int, _: int) -> Content:
        if self._checks or self._stage != "ready":
            return lines(_row(c.name, c.outcome != "fail", c.measured, width) for c in self._checks)
        rows = [
            text("The board tests itself. Then you listen to each earphone and see to the leads."),
            text("It takes half a minute. A unit that fails does not screen.", "$muted"),
            *[BLANK, text("Earlier checks", "bold $accent")] * bool(self._earlier),
        ]
        for at, record in reversed(self._earlier):
            rows.append(_row(wording.when(at), record["passed"], record.get("operator"), width))
        return lines(rows)


def _row(name: str, passed: bool, remark: str | None, width: int) -> Content:
    outcome = ("passed", "$success") if passed else ("FAILED", "bold $error")
    return (
        cell(name, 20) + cell(outcome[0], 9, outcome[1]) + cell(remark or "", width - 29, "$muted")
    )
