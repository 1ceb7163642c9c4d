"""Labelled fields, and a dialog made of them."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from edge_app.tui.widgets.drawing import key_bar, text
from wavefive_errors import InputError, WavefiveError

SCANNED = "scanned"


class Field(NamedTuple):
    """Only in a `scanned` field does a barcode reader's Enter count."""

    key: str
    label: str
    value: str = ""
    hint: str = ""
    select: bool = True
    scanned: bool = False


class FieldError(InputError):
    """The cursor goes back to this field."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Form(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    def __init__(self, title: str, fields: Sequence[Field]) -> None:
        super().__init__()
        self.border_title = text(title)
        self._fields = fields

    def compose(self) -> ComposeResult:
        for field in self._fields:
            with Horizontal(classes="field"):
                yield Static(text(field.label), classes="label")
                entry = Input(field.value, id=field.key, compact=True, select_on_focus=field.select)
                entry.cursor_blink = False
                yield entry.set_class(field.scanned, SCANNED)
                if field.hint:
                    yield Static(text(field.hint), classes="hint")

    @property
    def values(self) -> dict[str, str]:
        return {str(entry.id): entry.value.strip() for entry in self.query(Input)}

    def point_at(self, error: WavefiveError) -> None:
        if isinstance(error, FieldError):
            self.query_one(f"#{error.key}").focus()


class Dialog(ModalScreen[None]):
    """Stays open, with what was typed, for as long as `accept` raises a WavefiveError."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(
        self,
        title: str,
        fields: Sequence[Field],
        advice: str,
        accept: Callable[[dict[str, str]], None],
        *,
        caution: str = "",
    ) -> None:
        super().__init__()
        self._caution = caution
        self._form, self._accept = Form(title, fields), accept
        self._advice = Static(text(advice, "$muted"), id="advice")

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog"):
            if self._caution:
                yield Static(text(f"! {self._caution}", "bold $warning"), id="caution")
            yield self._form
            yield self._advice
            yield Static(key_bar([("Enter", "Done"), ("Esc", "Cancel")], 40), id="choices")

    def warn(self, words: str) -> None:
        self._advice.update(text(f"! {words}", "bold $error"))

    def on_input_submitted(self) -> None:
        if self.app.screen is not self:
            return
        try:
            self._accept(self._form.values)
        except WavefiveError as error:
            self.warn(str(error))
            self._form.point_at(error)
        else:
            self.dismiss()
