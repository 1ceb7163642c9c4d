"""The stored exams, newest first, read a screenful at a time."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from textual import work
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Static

from edge_app.analysis.exam_record import Exam
from edge_app.report import wording
from edge_app.store.patient import folded
from edge_app.store.store import Store
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import OUTCOME_STYLES
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.drawing import Keys, View, cell, lines, text, window
from edge_app.tui.widgets.form import SCANNED
from wavefive_errors import WavefiveError

_BATCH = 50
_UPLOAD_STYLES = {"waiting": "$muted", "confirmed": "$success", "REFUSED": "bold $error"}
_SHORT = {"pass": "PASS", "refer": "REFER", "incomplete": "INC."}


class _Row(NamedTuple):
    exam: Exam
    name: str | None
    refused: bool


class Found(Message, bubble=False):
    """The rows from `offset` on. `number` tells an answer from that of an earlier search."""

    def __init__(self, number: int, offset: int, rows: list[_Row], fault: str | None) -> None:
        super().__init__()
        self.number, self.offset, self.rows, self.fault = number, offset, rows, fault


class HistoryPage(Page):
    STAGE = "History"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,f2", "close"),
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-15)", priority=True),
        Binding("pagedown", "move(15)", priority=True),
    ]

    def __init__(self, bedside: Bedside) -> None:
        super().__init__(bedside)
        self._search = Input(compact=True, select_on_focus=False, classes=SCANNED)
        self._search.cursor_blink = False
        self._rows: list[_Row] = []
        self._at = self._number = 0
        self._waiting = self._more = self._open_when_found = False

    def body(self) -> Iterable[Widget]:
        yield Horizontal(Static("Search", classes="label"), self._search, classes="field")
        yield View(self._table, id="exams")

    def keys(self) -> Keys:
        return [
            ("Enter", "Open, to print, export, amend or add a note"),
            ("↑↓", "Choose"),
            ("Esc", "Back"),
        ]

    def on_screen_resume(self) -> None:
        # A note or a mark made on the way changes what is listed.
        self._ask(0, max(len(self._rows), _BATCH))

    def on_input_changed(self) -> None:
        self._at = 0
        self._ask(0, _BATCH)

    def on_input_submitted(self) -> None:
        # A barcode's Enter comes before its search is done, and must not open the old list's exam.
        self._open_when_found = self._waiting
        if self._rows and not self._waiting:
            self.report(messages.ExamPicked(self._rows[self._at].exam.id))

    def action_move(self, by: int) -> None:
        self._at = max(min(self._at + by, len(self._rows) - 1), 0)
        if self._more and not self._waiting and self._at + self.size.height > len(self._rows):
            self._ask(len(self._rows), _BATCH)
        self.redraw()

    def on_found(self, found: Found) -> None:
        if found.number != self._number:
            return
        self._rows[found.offset :] = found.rows
        self._waiting, self._more = False, len(found.rows) >= _BATCH
        if found.fault:
            self.say(found.fault, "error")
        elif self._rows:
            self.say("Type or scan any part of an id, a name, a protocol or a date.")
        elif self._search.value:
            self.say("No exam matches. Check the spelling, or type less.", "warning")
        else:
            self.say("No exam has been stored yet.")
        if self._open_when_found:
            self._open_when_found = False
            # The operator has not seen this list, so part of another's id will not do.
            if self._rows and folded(self._rows[0].exam.patient or "") == folded(
                self._search.value
            ):
                self.on_input_submitted()
        self.action_move(0)

    def _ask(self, offset: int, limit: int) -> None:
        self._number += 1
        self._waiting = True
        self._read(self._number, self._search.value, offset, limit)

    @work(thread=True)
    def _read(self, number: int, search: str, offset: int, limit: int) -> None:
        """A search that finds nothing reads every row, which no key should wait for."""
        rows, fault = [], None
        try:
            with Store(self.bedside.folder) as store:
                if number == self._number:
                    exams = store.exams(search, limit=limit, offset=offset)
                    rows = [
                        _Row(exam, store.patient(exam.id).name, bool(store.outbox.refusal(exam.id)))
                        for exam in exams
                    ]
        except WavefiveError as error:
            fault = str(error)
        self.post_message(Found(number, offset, rows, fault))

    def _table(self, width: int, height: int) -> Content:
        widths = (2, 17, max(width - 59, 4), 12, 7, 7, 4, 10)
        head = ("", "When", "Patient", "Protocol", "Right", "Left", "", "Upload")
        table = [[(name, "$muted") for name in head]]
        for at in window(self._at, len(self._rows), height - 1):
            cells = _cells(self._rows[at], at == self._at)
            table.append(
                [(w, "bold reverse $accent") for w, _ in cells] if at == self._at else cells
            )
        return lines(
            Content("").join(
                cell(words, room - 1, style) + text(" ", style)
                for (words, style), room in zip(cells, widths, strict=True)
            )
            for cells in table
        )


def _cells(row: _Row, chosen: bool) -> list[tuple[str, str]]:
    exam = row.exam
    upload = "REFUSED" if row.refused else exam.upload
    unfinished = "incomplete" if exam.status == "interrupted" else None
    outcomes = [exam.outcomes.get(ear, unfinished) for ear in wording.EARS]
    ears = [(_SHORT[o], f"bold {OUTCOME_STYLES[o]}") if o else ("-", "$muted") for o in outcomes]
    if exam.voided:
        ears = [("VOID", "$muted")] * len(ears)
    return [
        (">" * chosen, ""),
        (wording.when(exam.started_at), "$muted"),
        (" ".join(filter(None, [exam.patient, row.name])), "bold"),
        (exam.protocol, ""),
        *ears,
        ("SIM" * exam.simulated, "$warning"),
        (upload, _UPLOAD_STYLES[upload]),
    ]
