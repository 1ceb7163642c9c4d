"""What can be done with any stored exam: report, note, export, details, repeat, amend."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.content import Content

from edge_app.analysis.result import Result
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.report import microphonic_wording, wording
from edge_app.store.patient import Patient
from edge_app.tui import exporting, messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.jobs import job_for
from edge_app.tui.look import Tone
from edge_app.tui.pages.amending import Amending
from edge_app.tui.pages.page import Page
from edge_app.tui.station import Job
from edge_app.tui.widgets.drawing import Keys, text
from edge_app.tui.widgets.form import Dialog, Field, FieldError
from stimuli.levels import Ear
from wavefive_errors import WavefiveError

_LONGEST_CAUTION = 160


class ResultPage(Page):
    """`job` is the exam just run, whose patient is still there. From the history it is None."""

    STAGE = "Result"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "go_on"),
        Binding("escape", "back"),
        Binding("p,P", "report"),
        Binding("n,N", "note"),
        Binding("e,E", "export"),
        Binding("d,D", "details"),
        Binding("m,M", "amend"),
        Binding("r,R", "repeat"),
        Binding("t,T", "another_test"),
        Binding("c,C", "microphonic"),
        Binding("f2", "history"),
    ]

    def __init__(
        self, bedside: Bedside, result: Result, patient: Patient, job: Job | None, fault: str | None
    ):
        assert result.exam
        super().__init__(bedside, " ".join(filter(None, [patient.id, patient.name])))
        self.result, self.exam, self.patient = result, result.exam, patient
        self._job, self._fault = job, fault

    def summary(self) -> tuple[str, Tone]:
        raise NotImplementedError

    def ear_to_repeat(self) -> Ear | None:
        raise NotImplementedError

    @property
    def repeatable(self) -> Ear | None:
        """Nothing is added to an exam once it is amended: the patient at hand may be another."""
        closed = self.exam.amendments or self.exam.not_screened
        return self.ear_to_repeat() if self._job and not closed else None

    @property
    def _offer(self) -> str | None:
        return None if self.exam.voided else microphonic_wording.offer(self.result)

    def place(self) -> Content:
        if self._job:
            return super().place()
        # The status line is about the unit as it is now, and this exam may have been otherwise.
        made = " SIMULATED" * self.exam.simulated + " nominal" * (not self.exam.calibrated)
        when = text(f" {wording.when(self.exam.started_at)}")
        return text(" History ", "bold reverse $accent") + when + text(made, "bold $warning")

    def keys(self) -> Keys:
        papers = [("p", "PDF"), ("n", "Note"), ("e", "Export"), ("d", "Details")]
        papers += [("m", "Amend")] * (not self.exam.voided)
        if self._job is None:
            return [("Esc", "Back"), *papers]
        ear = self.repeatable
        repeat = [("r", f"Repeat {ear}")] if ear else []
        offered = [("c", "Microphonic")] * bool(self._offer)
        return [("Enter", "Next patient"), *offered, *repeat, *papers, ("t", "New test")]

    def on_mount(self) -> None:
        self.introduce()

    def on_screen_resume(self) -> None:
        self._renew_if_amended()

    def _renew_if_amended(self) -> bool:
        """It may have been, here, from the history or by the command."""
        with suppress(WavefiveError):  # the regular check reports it
            if self.bedside.store.exam(self.exam.id).amendments != self.exam.amendments:
                self.report(messages.Amended(self.exam.id, self._job))
                return True
        return False

    def introduce(self) -> None:
        words, tone = self.summary()
        if self._fault:
            words, tone = f"{self._fault} What was recorded before is kept.", "error"
        elif cautions := wording.cautions(self.result):
            caution = cautions[0]
            if len(caution) > _LONGEST_CAUTION and ". " in caution[_LONGEST_CAUTION // 4 :]:
                # Its remedy would take the rows that the curves need.
                caution = caution[: caution.index(". ", _LONGEST_CAUTION // 4) + 1]
            more = " See Details for more." * (cautions != [caution])
            words, tone = f"{words} {caution}{more}".strip(), "warning"
        if self._job and self._offer:
            ears = microphonic_wording.ears_to_test(self.result)
            which = "both ears" if len(ears) > 1 else f"the {ears[0]} ear"
            # First, so that no long warning can push it off the screen.
            words = f"No wave V at a high level: c tests the microphonic of {which}. {words}"
            tone = "error" if tone == "error" else "warning"
        self.say(words, tone)

    def action_go_on(self) -> None:
        if self._job is None:
            self.action_back()
        else:
            self.report(messages.PatientFinished())

    def action_back(self) -> None:
        if self._job is None:
            self.action_close()

    def action_history(self) -> None:
        if self._job:
            super().action_history()

    def action_repeat(self) -> None:
        if self._job and (ear := self.repeatable) and not self._renew_if_amended():
            request = replace(self._job.request, ear=ear, accept_impedance=False)
            self.report(messages.RepeatAsked(replace(self._job, request=request)))

    def action_microphonic(self) -> None:
        if not (self._job and self._offer) or self._renew_if_amended():
            return
        ears, bedside = microphonic_wording.ears_to_test(self.result), self.bedside
        ear: Ear = "both" if len(ears) > 1 else ears[0]
        try:
            protocol = load_protocol("microphonic")
            request = Request(protocol, self.patient, ear, operator=bedside.operator)
            self.report(messages.OfferTaken(*job_for(bedside, request)))
        except WavefiveError as error:
            self.say(str(error), "error")

    def action_another_test(self) -> None:
        if self._job:
            self.bedside.typed = Patient(self.patient.id)
            self.report(messages.PatientEntered(self.patient))

    def action_amend(self) -> None:
        if not self.exam.voided:
            Amending(self, self.exam, self.patient).ask()

    def action_details(self) -> None:
        self.report(messages.DetailsAsked(self.exam.id))

    def action_report(self) -> None:
        self.post_message(messages.ExportAsked(self.exam.id, self._usual_path(".pdf"), report=True))

    def action_note(self) -> None:
        def add(typed: dict[str, str]) -> None:
            if typed["note"]:
                self.bedside.store.add_note(self.exam.id, typed["note"])
                self.say(f"Note added: {typed['note']}", "good")
                self.post_message(messages.StoreChanged())

        advice = "A note is kept with the exam and printed on its report."
        self.app.push_screen(Dialog("Add a note", [Field("note", "Note")], advice, add))

    def action_export(self) -> None:
        def export(typed: dict[str, str]) -> None:
            if problem := exporting.problem_with(path := self._path_of(typed["file"])):
                raise FieldError("file", problem)
            self.post_message(messages.ExportAsked(self.exam.id, path))

        usual = self._usual_path(".xlsx")
        advice = f"End it in {', '.join(exporting.SUFFIXES)}. A bare name goes in {usual.parent}."
        fields = [Field("file", "File", usual.name, select=False)]
        self.app.push_screen(Dialog("Export", fields, advice, export))

    def _path_of(self, typed: str) -> Path:
        return exporting.resolve(Path(typed), self.bedside.reports_folder)

    def _usual_path(self, suffix: str) -> Path:
        return self.bedside.reports_folder / (exporting.file_stem(self.exam) + suffix)
