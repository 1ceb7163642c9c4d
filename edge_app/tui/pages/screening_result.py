"""The result of a screening: a word for each ear, and no waveform to interpret."""

from collections.abc import Iterable
from functools import cached_property, partial

from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static

from edge_app.pathway.repeats import ear_to_repeat, may_still_pass
from edge_app.pathway.standing import Standing
from edge_app.report import wording
from edge_app.store.standings import standing_since
from edge_app.tui.look import OUTCOME_STYLES, Tone
from edge_app.tui.pages.result_actions import ResultPage
from edge_app.tui.widgets.big import big
from edge_app.tui.widgets.drawing import BLANK, View, centred, ear_style, text
from stimuli.levels import Ear


class ScreeningResultPage(ResultPage):
    def body(self) -> Iterable[Widget]:
        for verdict in wording.ear_verdicts(self.result):
            card = View(partial(_card, verdict, self.exam.voided), id=verdict.ear)
            card.add_class("card", "void" if self.exam.voided else verdict.outcome)
            card.border_title = _title(verdict)
            yield card
        yield Static(text(f" Next: {self._next_step()} ", "bold reverse"), id="next")

    @cached_property
    def _standing(self) -> Standing:
        return standing_since(self.bedside.store, self.exam.id, self.bedside.rules)

    def summary(self) -> tuple[str, Tone]:
        standing = self._standing
        if self.exam.voided:
            return "", "warning"
        another = standing.since and standing.since.exam_id != self.exam.id
        if standing.since and another and standing.state != "incomplete":
            return (
                f"The exam of {wording.when(standing.since.at)} decides: {standing.reason}",
                "warning",
            )
        words = "" if self.exam.not_screened and standing.state == "incomplete" else standing.reason
        return words, "good" if standing.state == "passed" else "warning"

    def _next_step(self) -> str:
        if self.repeatable and may_still_pass(self.exam.outcomes, self._standing):
            return "Mend the cause and press r, or screen both ears another time."
        return self._standing.next_step

    def ear_to_repeat(self) -> Ear | None:
        return ear_to_repeat(self.exam.outcomes)


def _title(verdict: wording.EarVerdict) -> Content:
    title = text(f" {verdict.ear.upper()} EAR ", f"bold reverse {ear_style(verdict.ear)}")
    title += text(f" {verdict.outcome.upper()}", "bold")
    if not verdict.attempts or not (screen := verdict.attempts[-1].screen):
        return title
    facts = [verdict.attempts[-1].level_text or "", f"{screen.seconds or 0:.0f} s"]
    if len(verdict.attempts) > 1:
        facts.append(f"attempt {len(verdict.attempts)}")
    return title + text("  " + ", ".join(facts), "$muted")


def _card(verdict: wording.EarVerdict, voided: bool, width: int, height: int) -> Content:
    reason = text(verdict.reason).wrap(width) if width else []
    word = big("VOID" if voided else verdict.outcome.upper(), width, height - len(reason))
    style = "$muted" if voided else OUTCOME_STYLES[verdict.outcome]
    rows = [text(row, f"bold {style}") for row in word]
    rows += [BLANK] * (len(rows) + len(reason) < height) + [line.rstrip() for line in reason]
    return centred(rows, width, height)
