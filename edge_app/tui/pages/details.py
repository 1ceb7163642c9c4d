"""Everything that is known of an exam, in words."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static

from edge_app.report import wording
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Page
from edge_app.tui.widgets.drawing import BLANK, Keys, cell, lines, text
from wavefive_errors import WavefiveError


class DetailsPage(Page):
    STAGE = "Details"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,d,D", "close")]

    def __init__(self, bedside: Bedside, exam_id: str) -> None:
        super().__init__(bedside)
        self._exam_id = exam_id

    def body(self) -> Iterable[Widget]:
        try:
            yield VerticalScroll(Static(lines(self._rows())))
        except WavefiveError as error:
            self.say(str(error), "error")

    def keys(self) -> Keys:
        return [("Esc", "Back"), ("↑↓", "Scroll")]

    def _rows(self) -> Iterator[Content]:
        store = self.bedside.store
        result, patient = store.load(self._exam_id), store.patient(self._exam_id)
        exam = result.exam
        assert exam
        self.say(f"The {exam.protocol} exam of {wording.when(exam.started_at)}.")
        attempts = [
            f"{trace.name}: {trace.screen.outcome.upper()}, {trace.sweeps} sweeps, noise "
            f"{wording.noise(trace.residual_noise_nv)}. {trace.screen.reason}"
            for trace in result.traces
            if trace.screen
        ]
        upload = {"waiting": "waiting", "confirmed": "confirmed by the collector"}[exam.upload]
        if refusal := store.outbox.refusal(exam.id):
            upload = f"refused by the collector: {refusal}"
        sections: dict[str, Iterable[str | tuple[str, str]]] = {
            "Take care": [*[wording.SIMULATED] * exam.simulated, *wording.cautions(result)],
            "Findings": [] if wording.goal_of(result) == "screen" else wording.findings(result),
            "Research model": map(wording.match, result.matches or []),
            "Notes": [f"{wording.when(note.written_at)}  {note.text}" for note in exam.notes],
            "Attempts": attempts,
            "Remarks": wording.remarks(result),
            "Patient": wording.person(patient, exam),
            "Exam": [*wording.identity(exam), ("Upload", upload), *wording.settings(result)],
            "Quality": wording.quality(exam),
        }
        for heading, entries in sections.items():
            if rows := [_row(entry) for entry in entries]:
                yield from (text(heading, "bold $accent"), *rows, BLANK)
        yield text(wording.NO_DEVICE, "$muted")


def _row(entry: str | tuple[str, str]) -> Content:
    return text(entry) if isinstance(entry, str) else cell(entry[0], 13, "$muted") + text(entry[1])
