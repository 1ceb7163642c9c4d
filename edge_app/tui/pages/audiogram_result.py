"""The result of a search by frequency: the audiogram, and behind each point its curves."""

from textual.content import Content

from edge_app.analysis.audiogram import TITLE, Audiogram, audiogram_of
from edge_app.analysis.ruled_thresholds import series_of
from edge_app.tui.look import Tone
from edge_app.tui.pages.waveform_result import WaveformResultPage
from edge_app.tui.widgets import audiogram, values
from edge_app.tui.widgets.drawing import BLANK, Keys, beside, lines, text, window

_WORDS, _WIDEST_CHART, _GAP = 45, 80, 2


class AudiogramResultPage(WaveformResultPage):
    OVERVIEW = "Audiogram"

    def on_mount(self) -> None:
        self._choose_threshold(0)

    def looking_keys(self) -> Keys:
        keys = super().looking_keys()
        return [("↑↓", "Point"), *keys, ("o", "Overrule")] if self._view == self.OVERVIEW else keys

    def summary(self) -> tuple[str, Tone]:
        if (index := self._threshold_index) is None:
            return super().summary()
        found = self.result.thresholds[index]
        words = values.threshold_words(found)
        if found.crossover_risk:
            return f"{words} It may be the other ear's response, and is no threshold.", "warning"
        if any(trace.abnormal for trace in self.result.traces):
            return f"{words} Details lists abnormal waves.", "warning"
        return words, "plain"

    def action_trace(self, by: int) -> None:
        if by and self._view == self.OVERVIEW:
            order, index = self._listed_order(), self._threshold_index
            self._choose_threshold(order.index(index) + by if index in order else 0)
        else:
            super().action_trace(by)

    def overview(self, width: int, height: int) -> Content:
        if not width:
            return BLANK
        drawn, braille, index = self._audiogram(), self.bedside.look.braille, self._threshold_index
        notes = [
            row
            for at, note in enumerate(drawn.footnotes)
            for row in text(note, "$muted" if at else "bold").wrap(width)
        ]
        roomy = height > 24
        top = [BLANK] * roomy
        height = max(height - len(notes) - 2 * roomy, height // 2)
        left = min(max(width - _WORDS - _GAP, 0), _WIDEST_CHART)
        right = min(width - left - _GAP, _WORDS + 20)
        chosen = next((point for point in drawn.points if point.index == index), None)
        chart = audiogram.chart(drawn, left, height, braille=braille, chosen=chosen)
        rows, at = [text(f" {TITLE}", "bold"), *top], 0
        for point in drawn.points:
            at = len(rows) if point is chosen else at
            rows += audiogram.point_rows(point, right, braille=braille, chosen=point is chosen)
        for other in self._listed_order()[len(drawn.points) :]:
            at = len(rows) if other == index else at
            rows += audiogram.in_words([self.result.thresholds[other]], right)
        legend = [row.pad_left(1) for row in audiogram.legend(drawn, right - 1, braille=braille)]
        if len(rows) + len(legend) + roomy <= height:
            rows += [*top, *legend]
        rows = [rows[row] for row in window(at, len(rows), height)]
        return lines([*top, *beside(chart, rows, left + _GAP), *top, *notes])

    def _audiogram(self) -> Audiogram:
        return audiogram_of(self.result.thresholds) or Audiogram([], [], provisional=False)

    def _listed_order(self) -> list[int]:
        """The thresholds' places: the audiogram's points, then any that has no frequency."""
        points = [point.index for point in self._audiogram().points]
        return points + [k for k in range(len(self.result.thresholds)) if k not in points]

    def _choose_threshold(self, place: int) -> None:
        order = self._listed_order()
        each = series_of(self.result.thresholds, self.result.traces)
        if positions := order and each[order[place % len(order)]]:
            self.choose_among(positions)
