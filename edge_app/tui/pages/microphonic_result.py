"""The result of a microphonic test: each polarity over the other, open beside clamped."""

from textual.content import Content

from edge_app.analysis.microphonic import clamped_runs
from edge_app.analysis.result import TraceResult
from edge_app.report import microphonic_wording, wording
from edge_app.tui.look import Tone
from edge_app.tui.pages.waveform_result import WaveformResultPage
from edge_app.tui.widgets import lanes
from edge_app.tui.widgets.chart import Lane, chart
from edge_app.tui.widgets.drawing import BLANK, Keys, beside, ear_style, lines, text, window

_GAP, _LEAST_ROWS, _ROWS_AN_EAR = 2, 5, 8


class MicrophonicResultPage(WaveformResultPage):
    OVERVIEW = "Microphonic"

    def looking_keys(self) -> Keys:
        choosing = self._view == self.OVERVIEW and len(clamped_runs(self.result.traces)) > 1
        return [("↑↓", "Ear or repeat")] * choosing + super().looking_keys()

    def summary(self) -> tuple[str, Tone]:
        if self._view != self.OVERVIEW:
            return super().summary()
        return "Compare the two runs: what stays with the tube clamped is artefact.", "plain"

    def action_trace(self, by: int) -> None:
        if by and self._view == self.OVERVIEW:
            runs = [*clamped_runs(self.result.traces)]
            self.choose_among([runs[(self._chosen_run() + by) % len(runs)]])
        else:
            super().action_trace(by)

    def overview(self, width: int, height: int) -> Content:
        if width < 2 * _GAP:
            return BLANK
        traces, runs = self.result.traces, [*clamped_runs(self.result.traces).items()]
        findings = microphonic_wording.findings(self.result)
        wrapped = [text(line, "bold").wrap(width) for line in findings]
        if sum(map(len, wrapped)) > height - _ROWS_AN_EAR - 2:
            # Repeats would crowd out the curves, so the other runs' lines wait to be chosen.
            wrapped = [wrapped[self._chosen_run()], *wrapped[len(runs) :]]
        words = [row for line in wrapped for row in line]
        style = ear_style(wording.shown_side(self._trace))
        words.insert(0, Content.assemble(*lanes.polarities_key(style)))
        height = max(height - len(words), _LEAST_ROWS)
        chosen, opened, clamped = self._chosen_run(), [], []
        for at in window(chosen, len(runs), max((height - 1) // _ROWS_AN_EAR, 1)):
            position, control = runs[at]
            pair = [traces[position], None if control is None else traces[control]]
            # One scale for the two, or what is left when clamped could not be compared.
            span = max(_lane(trace, False).span for trace in pair if trace)
            opened.append(_lane(pair[0], at == chosen and len(runs) > 1, span))
            clamped.append(_lane(pair[1], False, span))
        half, braille = (width - _GAP) // 2, self.bedside.look.braille
        last_ms = float(opened[0].curves[0].x[-1])
        left, right = (
            chart(column, last_ms, "ms", half, height, braille=braille).split("\n")
            for column in (opened, clamped)
        )
        return lines([*beside(left, right, half + _GAP), *words])

    def _chosen_run(self) -> int:
        position, runs = self._order[self._at], clamped_runs(self.result.traces)
        return next((at for at, pair in enumerate(runs.items()) if position in pair), 0)


def _lane(trace: TraceResult | None, chosen: bool, span: float = 0) -> Lane:
    if not (trace and trace.polarities):
        return Lane([("No clamped run", "bold $warning"), ("", "")], [], 1, weight=2)
    style, name = ear_style(wording.shown_side(trace)), trace.name.replace(" ipsi", "")
    title = (f">{name} ", f"bold reverse {style}") if chosen else (name, style)
    return lanes.polarities_lane(trace.polarities, title, style, span)
