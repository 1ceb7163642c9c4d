"""The result of any protocol but a screening: curves, marks, MMS, spectrum and values."""

import textwrap
from collections.abc import Iterable
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.analysis.latencies import usual_latencies_ms
from edge_app.analysis.result import Result, TraceResult, WaveName
from edge_app.report import wording
from edge_app.store.patient import Patient
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import Tone
from edge_app.tui.pages.result_actions import ResultPage
from edge_app.tui.station import Job
from edge_app.tui.widgets import lanes, values
from edge_app.tui.widgets.chart import Lane, chart
from edge_app.tui.widgets.drawing import BLANK, Keys, View, ear_style, spread, text, window
from stimuli.levels import Ear
from wavefive_errors import WavefiveError

_VIEWS = ("Waves", "Halves", "MMS", "Spectrum")
_NUDGE_MS, _STRIDE_MS = 0.05, 0.5


class WaveformResultPage(ResultPage):
    """While a mark is held, `result` is a draft and the store still has `_saved`."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "trace(-1)"),
        Binding("down", "trace(1)"),
        Binding("tab", "view(1)"),
        Binding("shift+tab", "view(-1)"),
        Binding("1", "hold('I')"),
        Binding("3", "hold('III')"),
        Binding("5", "hold('V')"),
        Binding("left", f"nudge({-_NUDGE_MS})"),
        Binding("right", f"nudge({_NUDGE_MS})"),
        Binding("pageup,shift+left", f"nudge({-_STRIDE_MS})"),
        Binding("pagedown,shift+right", f"nudge({_STRIDE_MS})"),
        Binding("delete,backspace", "unmark"),
        Binding("a,A", "automatic"),
    ]

    def __init__(
        self, bedside: Bedside, result: Result, patient: Patient, job: Job | None, fault: str | None
    ):
        super().__init__(bedside, result, patient, job, fault)
        self._saved, self._order = result, wording.reading_order(result)
        self._at = self._view = 0
        self._held: WaveName | None = None

    @property
    def _trace(self) -> TraceResult:
        return self.result.traces[self._order[self._at]]

    def body(self) -> Iterable[Widget]:
        if self._order:
            yield View(self._tabs, id="tabs")
            yield Horizontal(View(self._curves, id="curves"), View(self._values, id="values"))

    def keys(self) -> Keys:
        if self._held:
            moving = [("←→", "Move"), ("PgUp PgDn", "Move far"), ("1 3 5", "Other wave")]
            return [
                ("Enter", "Save"),
                ("Esc", "Cancel"),
                *moving,
                ("Del", "Remove"),
                ("a", "Automatic"),
            ]
        looking = [("↑↓", "Trace"), ("Tab", "View"), ("1 3 5", "Move a mark")]
        return super().keys() + looking * bool(self._order)

    def summary(self) -> tuple[str, Tone]:
        findings, room = " ".join(wording.findings(self.result)), 2 * (self.app.size.width - 8)
        words = textwrap.shorten(findings, max(room, 80), placeholder=" ... More under Details.")
        if self.result.matches:
            words += " Details has the model's scores."
        doubtful = any(trace.abnormal for trace in self.result.traces) or not self._order
        return words, "warning" if doubtful else "plain"

    def ear_to_repeat(self) -> Ear | None:
        """One that was never recorded comes before the one on show."""
        assert self._job
        asked, recorded = self._job.request.ear, {trace.ear for trace in self.result.traces}
        if not recorded:
            return asked
        if asked == "both" and recorded == {"right"}:
            return "left"
        return self._trace.ear

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("nudge", "unmark", "automatic"):
            return bool(self._held)
        if action in ("trace", "view", "hold") and not self._order:
            return False
        # Nothing may print, or leave, with a mark that is not saved.
        return not self._held or action in ("hold", "view", "go_on", "back")

    def action_trace(self, by: int) -> None:
        self._at = (self._at + by) % len(self._order)
        self.introduce()
        self.redraw()

    def action_view(self, by: int) -> None:
        self._view = (self._view + by) % len(_VIEWS)
        self.redraw()

    def action_hold(self, name: WaveName) -> None:
        trace = self._trace
        usual_ms = usual_latencies_ms(trace.assumed_age_weeks, trace.level_nhl_db or 80)
        wave = trace.waves[name] or (trace.automatic_waves or trace.waves)[name]
        self._view *= _VIEWS[self._view] != "Spectrum"
        self._place(name, wave.latency_ms if wave else usual_ms[list(trace.waves).index(name)])

    def action_nudge(self, by_ms: float) -> None:
        assert self._held
        if wave := self._trace.waves[self._held]:
            self._place(self._held, wave.latency_ms + by_ms)
        else:
            self.action_hold(self._held)

    def action_unmark(self) -> None:
        assert self._held
        self._place(self._held, None)

    def action_automatic(self) -> None:
        assert self._held
        wave = (self._trace.automatic_waves or self._trace.waves)[self._held]
        self._place(self._held, wave.latency_ms if wave else None)

    def action_go_on(self) -> None:
        if not self._held:
            super().action_go_on()
            return
        try:
            if self.result != self._saved:
                self.bedside.store.save(self.result, self.patient)
        except WavefiveError as error:
            self.say(str(error), "error")
            return
        self._saved = self.result
        self._let_go()
        self.say(f"The marks are saved. {self.summary()[0]}", "good")
        self.post_message(messages.StoreChanged())

    def action_back(self) -> None:
        if self._held:
            self.result = self._saved
            self._let_go()
        else:
            super().action_back()

    def _let_go(self) -> None:
        self._held = None
        self.introduce()
        self.redraw()

    def _place(self, name: WaveName, latency_ms: float | None) -> None:
        from edge_app.analysis.operator_marks import with_mark

        try:
            self.result = with_mark(self.result, self._order[self._at], name, latency_ms)
        except WavefiveError as error:
            self.say(str(error), "error")
            return
        self._held = name
        self.say(f"{wording.mark(self._trace, name)} Enter saves it.")
        self.redraw()

    def _tabs(self, width: int, _: int) -> Content:
        tabs = Content("").join(
            text(f" {name} ", "bold reverse" if at == self._view else "$muted")
            for at, name in enumerate(_VIEWS)
        )
        level = f"{self._trace.level_text}{'' if self.exam.calibrated else ' (nominal)'}"
        return spread(
            tabs, text(f"{level}, trace {self._at + 1}/{len(self._order)}", "$muted"), width
        )

    def _curves(self, width: int, height: int) -> Content:
        if not width:
            return BLANK
        trace, braille = self._trace.to_trace(), self.bedside.look.braille
        style = ear_style(wording.shown_side(self._trace))
        last_ms = float(trace.time_ms[-1])
        match _VIEWS[self._view]:
            case "Waves":
                shown = self._stack(height)
            case "Halves":
                shown = [self._lane(self._at), lanes.halves_lane(trace, style)._replace(weight=2)]
            case "MMS":
                marks = lanes.wave_marks(self._trace.waves, None, self._held)
                shown = lanes.mms_lanes(trace, style, marks)
            case _:
                lane = lanes.spectrum_lane(self._trace, style)
                return chart([lane], lanes.SPECTRUM_LAST_KHZ, "kHz", width, height, braille=braille)
        return chart(shown, last_ms, "ms", width, height, braille=braille)

    def _stack(self, height: int) -> list[Lane]:
        """The chosen trace among its neighbours, on one scale unless one is far noisier."""
        series = wording.goal_of(self.result) == "threshold"
        kinds = [(t.ear, t.side) for t in (self.result.traces[p] for p in self._order)]
        kin = [at for at, kind in enumerate(kinds) if not series or kind == kinds[self._at]]
        room, place = max((height - 1) // (4 if series else 8), 2), kin.index(self._at)
        # Two at a time turn like pages, which keeps the ears together.
        rows = window(place, len(kin), room) if room > 2 else range(len(kin))[place // 2 * 2 :][:2]
        shown = {kin[row]: self._lane(kin[row]) for row in rows}
        spans = sorted(lane.span for lane in shown.values())
        shared = max(span for span in spans if span <= 3 * spans[(len(spans) - 1) // 2])
        stack = [self._lane(at, max(shared, lane.span)) for at, lane in shown.items()]
        if spans[-1] == shared:
            # The last lane gives the scale for all.
            stack[:-1] = [lane._replace(title=[lane.title[0], ("", "")]) for lane in stack[:-1]]
        return stack

    def _lane(self, at: int, span: float | None = None) -> Lane:
        trace, chosen = self.result.traces[self._order[at]], at == self._at
        style = ear_style(wording.shown_side(trace))
        title = (f">{trace.name} ", f"bold reverse {style}") if chosen else (trace.name, style)
        marks = lanes.wave_marks(trace.waves, trace.automatic_waves, self._held if chosen else None)
        return lanes.average_lane(trace.to_trace(), title, style, marks, span)

    def _values(self, width: int, height: int) -> Content:
        spectrum = _VIEWS[self._view] == "Spectrum"
        draw = values.spectral_features if spectrum else values.against_norms
        return draw(self._trace, width, height) if width else BLANK
