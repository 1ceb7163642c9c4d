"""What the unit knows of a patient, in a few labelled lines."""

from collections.abc import Callable, Sequence
from datetime import date

from textual.content import Content
from textual.geometry import Size
from textual.widget import Widget

from edge_app.analysis.exam_record import Exam
from edge_app.pathway.rules import Rules
from edge_app.report import patient_wording, wording
from edge_app.store.patient import Patient
from edge_app.tui.widgets.drawing import cell, lines

LABEL = 9
_MOST_EXAMS = 2


class Card(Widget):
    """As high as the rows that `draw(width)` gives."""

    def __init__(self, draw: Callable[[int], list[Content]], *, id: str) -> None:
        super().__init__(id=id)
        self._draw = draw

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._draw(width))

    def render(self) -> Content:
        return lines(self._draw(self.size.width))


def patient_card(
    patient: Patient, exams: Sequence[Exam], rules: Rules, width: int
) -> list[Content]:
    """`exams` are the patient's, oldest first."""
    born, weeks = patient.birth_date, patient.gestation_weeks
    facts = [
        patient.sex,
        f"born {born}" if born else "age unknown",
        wording.age(born, date.today()) if born else None,
        f"gestation {patient_wording.weeks(weeks)}" if weeks else None,
    ]
    rows = [row("Name", patient.name, width, "bold")] if patient.name else []
    rows.append(row("Details", ", ".join(filter(None, facts)), width))
    if patient.risks:
        rows.append(row("Risks", patient_wording.risks(patient, rules), width))
    shown = exams[::-1][:_MOST_EXAMS]
    for exam in shown:
        more = f" (+{len(exams) - len(shown)} more)" * (exam is shown[-1] and exam is not exams[0])
        words = f"{exam.started_at[:10]} {exam.protocol}: {patient_wording.outcome(exam)}{more}"
        rows.append(row("Earlier" * (exam is shown[0]), words, width))
    return rows


def row(label: str, words: str, width: int, style: str = "") -> Content:
    return cell(label, LABEL, "$muted") + cell(words, width - LABEL, style)
