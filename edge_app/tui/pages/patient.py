"""Who is being examined."""

import re
from collections.abc import Iterable
from datetime import date
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Static

from edge_app.report import wording
from edge_app.store.patient import Patient, Sex
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.drawing import Keys, lines, text
from edge_app.tui.widgets.form import Field, FieldError, Form

_LONGEST = {"id": 64, "name": 120}
_OLDEST_YEARS = 120
_SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}
# Never 03/04/2026, which is March in one country and April in another.
_DATES = (
    r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
)


class PatientPage(Page):
    STAGE = "Patient"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f2", "history")]

    def __init__(self, bedside: Bedside, patient: Patient) -> None:
        super().__init__(bedside)
        born = patient.birth_date.isoformat() if patient.birth_date else ""
        fields = [
            Field("id", "Patient id", patient.id or "", "type or scan"),
            Field("name", "Name", patient.name or "", "optional"),
            Field("born", "Birth date", born, "optional: YYYY-MM-DD"),
            Field("sex", "Sex", patient.sex or "", "optional: f or m"),
        ]
        self._form = Form("New exam", fields)

    def body(self) -> Iterable[Widget]:
        yield self._form
        remarks = [text(f"! {warning}", "bold $warning") for warning in self.bedside.warnings()]
        remarks.append(text("The age picks the norms and the limit on the sound level.", "$muted"))
        yield Static(lines([*remarks, text(wording.NO_DEVICE, "$muted")]), id="remarks")

    def keys(self) -> Keys:
        return [("Enter", "Go on"), ("Tab", "Next field"), ("F2", "History"), ("Ctrl-Q", "Quit")]

    def on_mount(self) -> None:
        self.say("Scan or type the patient's id, then press Enter.")

    def on_input_submitted(self) -> None:
        try:
            self.report(messages.PatientEntered(read_patient(self._form.values, date.today())))
        except FieldError as error:
            self.say(str(error), "error")
            self._form.point_at(error)


def read_patient(typed: dict[str, str], today: date) -> Patient:
    if not typed["id"]:
        raise FieldError("id", "The patient's id is missing. Scan or type it.")
    for key, longest in _LONGEST.items():
        if len(typed[key]) > longest:
            raise FieldError(key, f"The {key} is over {longest} characters. Shorten it.")
    born = _birth_date(typed["born"], today) if typed["born"] else None
    if typed["sex"] and typed["sex"].lower() not in _SEXES:
        raise FieldError("sex", "For the sex, type f or m, or leave it empty.")
    return Patient(typed["id"], typed["name"] or None, born, _SEXES.get(typed["sex"].lower()))


def _birth_date(typed: str, today: date) -> date:
    found = next(filter(None, (re.fullmatch(form, typed) for form in _DATES)), None)
    if not found:
        raise FieldError("born", f"Type the birth date as year-month-day, such as {today}.")
    try:
        born = date(**{part: int(digits) for part, digits in found.groupdict().items()})
    except ValueError:
        raise FieldError(
            "born", f"There is no such day as {typed}. Check the birth date."
        ) from None
    if born > today:
        raise FieldError(
            "born", f"{born} is in the future. Check the birth date, and the unit's clock."
        )
    if today.year - born.year > _OLDEST_YEARS:
        raise FieldError("born", f"{born} is over {_OLDEST_YEARS} years ago. Check the birth date.")
    return born
