"""Who is being examined."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import ClassVar, TypeVar

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Input

from edge_app.pathway.rules import Rules, load_rules
from edge_app.report import wording
from edge_app.report.patient_wording import in_brief
from edge_app.store.patient import Patient, Sex
from edge_app.store.typed import read_birth_date, read_gestation_weeks
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.choice import Answer, Choice
from edge_app.tui.widgets.drawing import Keys, View, cell, lines, text
from edge_app.tui.widgets.form import Field, FieldError, Form
from edge_app.tui.widgets.patient_card import patient_card
from wavefive_errors import InputError, WavefiveError

_LONGEST = {"id": 64, "name": 120}
_SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}
_Value = TypeVar("_Value")


class PatientPage(Page):
    """The form holds only what was typed, so a known baby's details never pass to the next id."""

    STAGE = "Patient"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "history"),
        Binding("f3", "shift"),
        Binding("f4", "daily_check"),
    ]

    def __init__(self, bedside: Bedside, patient: Patient) -> None:
        super().__init__(bedside)
        born, weeks = patient.birth_date, patient.gestation_weeks
        fields = [
            Field("id", "Patient id", patient.id or "", "type or scan", scanned=True),
            Field("name", "Name", patient.name or "", "optional"),
            Field("born", "Birth date", born.isoformat() if born else "", "optional: YYYY-MM-DD"),
            Field("sex", "Sex", patient.sex or "", "optional: f or m"),
            Field("gestation", "Gestation", f"{weeks:g}" if weeks else "", "weeks; 40 if empty"),
            Field("risks", "Risks", ", ".join(patient.risks), "optional: from a list"),
        ]
        self._form = Form("New exam", fields)
        self._known: list[Patient] = []
        self._warnings = bedside.warnings()

    def body(self) -> Iterable[Widget]:
        yield self._form
        yield View(self._panel, id="known")

    def keys(self) -> Keys:
        unit = [("F2", "History"), ("F3", "Operator"), ("F4", "Daily check")]
        return [("Enter", "Go on"), *unit, ("Ctrl-Q", "Quit")]

    def on_mount(self) -> None:
        self.say("Scan or type the patient's id, then press Enter. Tab goes to the next field.")

    def on_screen_resume(self) -> None:
        self._who, self._warnings = f"Operator: {self.bedside.operator}", self.bedside.warnings()
        self.query("#head").refresh()
        self.redraw()

    def on_descendant_focus(self) -> None:
        self.redraw()

    def on_input_changed(self, changed: Input.Changed) -> None:
        if changed.input.id == "id":
            try:
                self._known = self._find(changed.value)
            except WavefiveError as error:
                self.say(str(error), "error")
            self.redraw()

    def action_shift(self) -> None:
        self.report(messages.ShiftAsked())

    def action_daily_check(self) -> None:
        self.report(messages.DailyCheckAsked())

    def on_input_submitted(self) -> None:
        if self.app.screen is not self:
            return
        try:
            self._identify(read_patient(self._form.values, date.today(), self.bedside.rules))
        except WavefiveError as error:
            self.say(str(error), "error")
            self._form.point_at(error)

    def _identify(self, told: Patient) -> None:
        assert told.id
        known = self._find(told.id)
        if not known:
            self._go_on(told, told)
        elif len(known) == 1 and known[0].has_id(told.id) and not known[0].differences(told):
            self._go_on(known[0].updated(told), told)
        else:
            free_id = self.bedside.store.patients.free_id(told.id)
            self._ask_who(told, known, replace(told, id=free_id))

    def _find(self, typed_id: str) -> list[Patient]:
        return self.bedside.store.patients.find(typed_id, real=not self.bedside.simulated)

    def _ask_who(self, told: Patient, known: list[Patient], apart: Patient) -> None:
        """Merging two babies is worse than splitting one, so keeping them apart comes first."""
        answers = [(f"Another baby: keep it apart, as {apart.id}", apart)]
        question = [f"Entered:  {in_brief(told)}"]
        if len(known) == 1 and known[0].differences(told):
            [same] = known
            what = " and ".join(same.differences(told))
            question += [f"Known:    {in_brief(same)}", "", f"They differ in {what}."]
            kept = same.updated(told).updated(Patient(None, same.name, same.birth_date))
            answers += [
                (f"The same baby: keep the known {what}", kept),
                (f"The same baby: correct the {what}", same.updated(told)),
            ]
        else:
            question += [
                "",
                "Several babies have this id." if known[1:] else "The id may be shared.",
            ]
            answers += [(in_brief(patient), patient.updated(told)) for patient in known]
        question[-1] += " Check the wristband and the notes."
        choices = [Answer(words, partial(self._go_on, patient, told)) for words, patient in answers]
        self.app.push_screen(Choice("Which baby is this?", question, choices))

    def _go_on(self, patient: Patient, told: Patient) -> None:
        self.bedside.typed = told
        self.report(messages.PatientEntered(patient))

    def _panel(self, width: int, height: int) -> Content:
        if not width:
            return text("")
        if self.focused and self.focused.id == "risks":
            return _risk_list(self.bedside.rules, width)
        rows = []
        if len(self._known) == 1:
            [patient], bedside = self._known, self.bedside
            same = patient.has_id(self._form.values["id"])
            heading = "This patient is known." if same else f"{patient.id} is known."
            rows.append(text(heading, "bold $accent"))
            rows += patient_card(patient, bedside.exams_of(patient), bedside.rules, width)
        elif self._known:
            rows.append(text(f"{len(self._known)} patients have this id.", "bold $accent"))
        rows += [r for w in self._warnings for r in text(f"! {w}", "bold $warning").wrap(width)]
        rows += [text("")] * (height - len(rows) - 1)
        return lines([*rows, text(wording.NO_DEVICE, "$muted")])


def _risk_list(rules: Rules, width: int) -> Content:
    cells = [
        cell(f"{number:>2}", 3, "bold $accent") + cell(risk.label, width // 2 - 3)
        for number, risk in enumerate(rules.risks.values(), 1)
    ]
    half = (len(cells) + 1) // 2
    rows = [Content("").join(cells[first::half]) for first in range(half)]
    return lines([text("Type the numbers of the risks, with commas between.", "$muted"), *rows])


def read_patient(typed: dict[str, str], today: date, rules: Rules | None = None) -> Patient:
    def read(key: str, reader: Callable[[str], _Value]) -> _Value | None:
        try:
            return reader(typed[key]) if typed.get(key) else None
        except InputError as error:
            raise FieldError(key, str(error)) from None

    if not typed["id"]:
        raise FieldError("id", "The patient's id is missing. Scan or type it.")
    for key, longest in _LONGEST.items():
        if len(typed[key]) > longest:
            raise FieldError(key, f"The {key} is over {longest} characters. Shorten it.")
    return Patient(
        typed["id"],
        typed["name"] or None,
        read("born", partial(read_birth_date, today=today)),
        read("sex", _sex),
        read("gestation", read_gestation_weeks),
        read("risks", partial(_risks, rules=rules or load_rules())) or (),
    )


def _sex(typed: str) -> Sex:
    if typed.lower() not in _SEXES:
        raise InputError("For the sex, type f or m, or leave it empty.")
    return _SEXES[typed.lower()]


def _risks(typed: str, rules: Rules) -> tuple[str, ...]:
    by_number = {str(number): name for number, name in enumerate(rules.risks, 1)}
    parts = [part.strip() for part in re.split(r"[,;]|(?<=\d)\s", typed) if part.strip()]
    try:
        return rules.risk_names(by_number.get(part, part) for part in parts)
    except InputError:
        raise InputError("That risk is not in the list below. Type its number.") from None
