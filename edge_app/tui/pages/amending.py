"""The questions that lead to moving or voiding an exam."""

from functools import partial

from edge_app.analysis.exam_record import Exam
from edge_app.report import wording
from edge_app.report.patient_wording import in_brief, outcome
from edge_app.store.amend import move_exam, void_exam
from edge_app.store.patient import Patient
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.choice import Answer, Choice
from edge_app.tui.widgets.form import Dialog, Field, FieldError
from wavefive_errors import WavefiveError

_KEPT = "The original stays readable, and the report shows the change."


class Amending:
    def __init__(self, page: Page, exam: Exam, patient: Patient) -> None:
        self._page, self._exam = page, exam
        self._store, self._operator = page.bedside.store, page.bedside.operator
        self._about = [
            f"Exam:     {wording.when(exam.started_at)} {exam.protocol}, {outcome(exam)}",
            f"Patient:  {in_brief(patient)}",
        ]

    def ask(self) -> None:
        answers = [
            Answer("It belongs to another patient: move it", self._ask_where),
            Answer("It must count for nothing: void it", self._ask_why),
        ]
        self._page.app.push_screen(Choice("Amend this exam", self._about, answers))

    def _ask_why(self) -> None:
        def void(typed: dict[str, str]) -> None:
            void_exam(self._store, self._exam.id, typed["reason"], self._operator)

        advice = f"This cannot be undone. {_KEPT}"
        fields = [Field("reason", "Reason")]
        self._page.app.push_screen(Dialog("Void this exam", fields, advice, void))

    def _ask_where(self) -> None:
        def check(typed: dict[str, str]) -> None:
            if not typed["id"]:
                raise FieldError("id", "Scan or type the id that the exam belongs to.")
            if not typed["reason"]:
                raise FieldError("reason", "Now type why the exam is moved.")
            known = self._store.patients.find(typed["id"], real=not self._exam.simulated)
            self._page.app.call_later(self._confirm, known, typed["id"], typed["reason"])

        fields = [Field("id", "Patient id", scanned=True), Field("reason", "Reason")]
        self._page.app.push_screen(Dialog("Move this exam", fields, _KEPT, check))

    def _confirm(self, known: list[Patient], typed_id: str, reason: str) -> None:
        """A slip in the id would give the exam to a third baby, so show whose it is."""
        whom = {patient.id or "": in_brief(patient) for patient in known}
        if len(known) < 2 and not any(patient.has_id(typed_id) for patient in known):
            whom[typed_id] = f"{typed_id}, a new patient"
        answers = [
            Answer(f"Move it to {words}", partial(self._move, to_id, reason))
            for to_id, words in whom.items()
        ]
        self._page.app.push_screen(Choice("Is this the right patient?", self._about, answers))

    def _move(self, to_id: str, reason: str) -> None:
        try:
            move_exam(self._store, self._exam.id, to_id, reason, self._operator)
        except WavefiveError as error:
            self._page.say(str(error), "error")
