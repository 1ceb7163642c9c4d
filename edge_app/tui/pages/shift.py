"""Who is at the unit."""

from collections.abc import Iterable
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Static

from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.drawing import Keys, text
from edge_app.tui.widgets.form import Field, Form

_LONGEST = 64


class ShiftPage(Page):
    STAGE = "Shift"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "back")]

    def __init__(self, bedside: Bedside) -> None:
        super().__init__(bedside)
        name = Field("operator", "Operator", "Demo" * bedside.simulated, "name or initials")
        self._form = Form("New shift", [name])

    def body(self) -> Iterable[Widget]:
        yield self._form
        hours = self.bedside.settings.site.shift_hours
        words = f"It is stored with each exam, and asked for again after {hours:g} hours."
        yield Static(text(words, "$muted"), id="remarks")

    def keys(self) -> Keys:
        back = [("Esc", "Back")] * bool(self.bedside.operator)
        return [("Enter", "Begin the shift"), *back, ("Ctrl-Q", "Quit")]

    def on_mount(self) -> None:
        self.say("Who is on duty? Type your name, then press Enter.")

    def action_back(self) -> None:
        if self.bedside.operator:
            self.action_close()

    def on_input_submitted(self) -> None:
        name = self._form.values["operator"]
        if not 0 < len(name) <= _LONGEST:
            self.say(f"Type your name or initials, in at most {_LONGEST} characters.", "error")
        else:
            self.bedside.begin_shift(name)
            self.action_close()
