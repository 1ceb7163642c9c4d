"""A question with a few answers."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Static

from edge_app.tui.widgets.drawing import View, cell, key_bar, lines, text, window

_MOST_ROWS = 8


class Answer(NamedTuple):
    words: str
    act: Callable[[], None]


class Choice(ModalScreen[None]):
    """No answer is chosen at first, so a habitual Enter decides nothing."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("enter", "choose"),
    ]

    def __init__(self, title: str, question: Sequence[str], answers: Sequence[Answer]) -> None:
        super().__init__()
        self._title, self._question, self._answers = title, question, answers
        self._at: int | None = None
        self._list = View(self._rows, id="answers")
        self._list.styles.height = min(len(answers), _MOST_ROWS)

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog"):
            with Vertical(id="question") as box:
                box.border_title = text(self._title)
                yield Static(lines(map(text, self._question)))
                yield self._list
            keys = [("↑↓", "Choose"), ("Enter", "Done"), ("Esc", "Cancel")]
            yield Static(key_bar(keys, 60), id="choices")

    def action_move(self, by: int) -> None:
        self._at = (min(by, 0) if self._at is None else self._at + by) % len(self._answers)
        self._list.refresh()

    def action_choose(self) -> None:
        if self._at is not None and self.app.screen is self:
            self.dismiss()
            self._answers[self._at].act()

    def _rows(self, width: int, height: int) -> Content:
        return lines(
            cell(f"> {self._answers[at].words}", width, "bold reverse $accent")
            if at == self._at
            else cell(f"  {self._answers[at].words}", width, "bold")
            for at in window(self._at or 0, len(self._answers), height)
        )
