"""The result of a screening: a word for each ear, and no waveform to interpret."""

from collections.abc import Iterable
from functools import partial

from textual.content import Content
from textual.widget import Widget
from textual.widgets import Static

from edge_app.report import patient_wording, wording
from edge_app.tui.look import OUTCOME_STYLES, Tone
from edge_app.tui.pages.result import ResultPage
from edge_app.tui.widgets.big import big
from edge_app.tui.widgets.drawing import BLANK, View, ear_style, lines, text
from stimuli.levels import Ear


class VerdictPage(ResultPage):
    def body(self) -> Iterable[Widget]:
        for verdict in wording.ear_verdicts(self.result):
            card = View(partial(_card, verdict), id=verdict.ear)
            card.add_class("card", verdict.outcome)
            card.border_title = _title(verdict)
            yield card
        if next_step := patient_wording.next_step(self.bedside.store, self.exam):
            yield Static(text(f"Next: {next_step}", "bold"), id="next")

    def summary(self) -> tuple[str, Tone]:
        outcomes = {verdict.outcome for verdict in wording.ear_verdicts(self.result)}
        if outcomes == {"pass"}:
            return "Both ears passed.", "good"
        if "refer" in outcomes:
            return "Refer this patient to an audiologist.", "warning"
        return "The screening is not finished.", "warning"

    def ear_to_repeat(self) -> Ear | None:
        """Only an incomplete one: each new try at a REFER is a new chance of a false PASS."""
        ears = [v.ear for v in wording.ear_verdicts(self.result) if v.outcome == "incomplete"]
        return "both" if len(ears) > 1 else next(iter(ears), None)


def _title(verdict: wording.EarVerdict) -> Content:
    title = text(f" {verdict.ear.upper()} EAR ", f"bold reverse {ear_style(verdict.ear)}")
    title += text(f" {verdict.outcome.upper()}", "bold")
    if not verdict.attempts or not (screen := verdict.attempts[-1].screen):
        return title
    facts = [verdict.attempts[-1].level_text or "", f"{screen.seconds or 0:.0f} s"]
    if len(verdict.attempts) > 1:
        facts.append(f"attempt {len(verdict.attempts)}")
    return title + text("  " + ", ".join(facts), "$muted")


def _card(verdict: wording.EarVerdict, width: int, height: int) -> Content:
    reason = text(verdict.reason).wrap(width) if width else []
    word = big(verdict.outcome.upper(), width, height - len(reason))
    rows = [text(row, f"bold {OUTCOME_STYLES[verdict.outcome]}") for row in word]
    rows += [BLANK] * (len(rows) + len(reason) < height) + [line.rstrip() for line in reason]
    above = [BLANK] * ((height - len(rows)) // 2)
    return lines([*above, *(row.pad_left((width - row.cell_length) // 2) for row in rows)])
