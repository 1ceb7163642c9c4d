"""The result of any protocol but a screening: curves, marks, MMS, spectrum and values."""

import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.analysis.latencies import usual_latencies_ms
from edge_app.analysis.result import Result, TraceResult, WaveName
from edge_app.analysis.ruled_thresholds import series_of
from edge_app.analysis.series import series_key
from edge_app.report import wording
from edge_app.store.overrule import overrule_stored
from edge_app.store.patient import Patient
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import Tone
from edge_app.tui.pages.result_actions import ResultPage
from edge_app.tui.station import Job
from edge_app.tui.widgets import lanes, values
from edge_app.tui.widgets.chart import Lane, chart
from edge_app.tui.widgets.drawing import BLANK, Keys, View, ear_style, spread, text, window
from edge_app.verdict.search import frequency_hz
from stimuli.levels import Ear
from wavefive_errors import InputError, WavefiveError

_NUDGE_MS, _STRIDE_MS = 0.05, 0.5
_MORE = "More under Details."
_OF_A_TRACE = ("trace", "across", "view", "hold", "overrule_trace", "overrule_threshold")


class WaveformResultPage(ResultPage):
    """While a mark is held, `result` is a draft and the store still has `_saved`.

    A kind of exam may have an `OVERVIEW` of all its traces, which is then the first view.
    """

    OVERVIEW: ClassVar[str | None] = None
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "trace(-1)"),
        Binding("down", "trace(1)"),
        Binding("tab", "view(1)"),
        Binding("shift+tab", "view(-1)"),
        Binding("1", "hold('I')"),
        Binding("3", "hold('III')"),
        Binding("5", "hold('V')"),
        Binding("left", "across(-1)"),
        Binding("right", "across(1)"),
        Binding("pageup,shift+left", f"nudge({-_STRIDE_MS})"),
        Binding("pagedown,shift+right", f"nudge({_STRIDE_MS})"),
        Binding("delete,backspace", "unmark"),
        Binding("a,A", "automatic"),
        Binding("v,V", "overrule_trace"),
        Binding("o,O", "overrule_threshold"),
    ]

    def __init__(
        self, bedside: Bedside, result: Result, patient: Patient, job: Job | None, fault: str | None
    ):
        super().__init__(bedside, result, patient, job, fault)
        self._by_level = wording.goal_of(result) == "threshold"
        self._saved, self._order = result, wording.reading_order(result)
        if self._by_level:
            self._order = [position for series in _series(result) for position in series]
        self._views = [*filter(None, [self.OVERVIEW]), "Waves", "Halves", "MMS", "Spectrum"]
        self._at, self._view = 0, self._views[0]
        self._held: WaveName | None = None

    @property
    def _trace(self) -> TraceResult:
        return self.result.traces[self._order[self._at]]

    @property
    def _threshold_index(self) -> int | None:
        """Of the chosen trace's series."""
        each = series_of(self.result.thresholds, self.result.traces)
        return next((k for k, series in enumerate(each) if self._order[self._at] in series), None)

    def overview(self, width: int, height: int) -> Content:
        raise NotImplementedError

    def body(self) -> Iterable[Widget]:
        if self._order:
            yield View(self._tabs, id="tabs")
            curves = Horizontal(
                View(self._curves, id="curves"), View(self._values, id="values"), id="trace"
            )
            curves.display = not self.OVERVIEW
            yield curves
            if self.OVERVIEW:
                yield View(self.overview, id="overview")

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
        return super().keys() + (self.looking_keys() if self._order else [])

    def looking_keys(self) -> Keys:
        if self._view == self.OVERVIEW:
            return [("Tab", "Curves")]
        keys = [("↑↓", "Level"), ("←→", "Train")] if self._by_level else [("↑↓", "Trace")]
        keys += [("Tab", "View"), ("1 3 5", "Marks"), ("v", "Verdict")]
        return keys + [("o", "Threshold")] * bool(self.result.thresholds)

    def summary(self) -> tuple[str, Tone]:
        findings, room = wording.findings(self.result), max(2 * (self.app.size.width - 8), 80)
        if self.result.thresholds and len(" ".join(findings)) > room:
            words = self._whole_findings(findings, room)
        else:
            words = textwrap.shorten(" ".join(findings), room, placeholder=f" ... {_MORE}")
        if self.result.matches:
            words += " Details has the model's scores."
        doubtful = any(trace.abnormal for trace in self.result.traces) or not self._order
        doubtful |= any(found.crossover_risk for found in self.result.thresholds)
        return words, "warning" if doubtful else "plain"

    def _whole_findings(self, findings: list[str], room: int) -> str:
        """The chosen threshold and what else fits. One cut short could lose its "or lower"."""
        chosen = wording.threshold_line(self.result.thresholds[self._threshold_index or 0])
        words = chosen
        for line in findings:
            if line != chosen and len(f"{words} {line} {_MORE}") <= room:
                words += f" {line}"
        return f"{words} {_MORE}"

    def on_screen_resume(self) -> None:
        """The same exam may have been overruled meanwhile, from the history."""
        with suppress(WavefiveError):  # the regular check reports it
            stored, shown = self.bedside.store.load(self.exam.id), self._saved.traces
            if not self._held and len(stored.traces) == len(shown) and stored.traces != shown:
                self.result = self._saved = stored
                self.introduce()
                self.redraw()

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
        if action in _OF_A_TRACE and not self._order:
            return False
        if action in ("hold", "overrule_trace") and self._view == self.OVERVIEW:
            return False
        # Nothing may print, or leave, with a mark that is not saved.
        return not self._held or action in ("hold", "across", "view", "go_on", "back")

    def action_trace(self, by: int) -> None:
        self._at = (self._at + by) % len(self._order)
        self.introduce()
        self.redraw()

    def action_view(self, by: int) -> None:
        views = [view for view in self._views if not self._held or view != self.OVERVIEW]
        self._view = views[(views.index(self._view) + by) % len(views)]
        for overview in self.query("#overview"):
            overview.display = self._view == self.OVERVIEW
            self.query_one("#trace").display = not overview.display
            if not self._held:
                self.introduce()
        self.redraw()

    def action_across(self, by: int) -> None:
        if self._held:
            self.action_nudge(by * _NUDGE_MS)
        elif self._by_level:
            each = _series(self.result)
            at = next(k for k, series in enumerate(each) if self._order[self._at] in series)
            self.choose_among(each[(at + by) % len(each)])

    def choose_among(self, positions: Sequence[int]) -> None:
        """The trace at the threshold of this series, or else its first."""
        self._at = min(map(self._order.index, positions))
        if (index := self._threshold_index) is not None:
            level_db = self.result.thresholds[index].threshold_db
            there = [k for k in positions if self.result.traces[k].level_db == level_db]
            self._at = min(map(self._order.index, there), default=self._at)
        self.action_trace(0)

    def action_overrule_trace(self) -> None:
        self._overrule(None)

    def action_overrule_threshold(self) -> None:
        if (index := self._threshold_index) is None:
            self.say("This trace has no threshold. Choose one of a level series.", "warning")
        else:
            self._overrule(index)

    def _overrule(self, threshold_index: int | None) -> None:
        from edge_app.tui.pages.overruling import Overruling

        try:
            asking = Overruling(self, self._take_ruling)
        except WavefiveError as error:
            self.say(str(error), "error")
            return
        if threshold_index is None:
            asking.ask_of_trace(self._order[self._at])
        else:
            asking.ask_of_threshold(threshold_index)

    def _take_ruling(self, stored: Result) -> None:
        self.result = self._saved = stored
        index = self._threshold_index
        now = "" if index is None else values.threshold_words(stored.thresholds[index])
        self.say(f"Saved. {now or self.summary()[0]}", "good")
        self.redraw()
        self.post_message(messages.StoreChanged())

    def action_hold(self, name: WaveName) -> None:
        trace = self._trace
        usual_ms = usual_latencies_ms(trace.assumed_age_weeks, trace.level_nhl_db or 80)
        wave = trace.waves[name] or (trace.automatic_waves or trace.waves)[name]
        self._view = "Waves" if self._view == "Spectrum" else self._view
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
                overrule_stored(self.bedside.store, self.exam.id, self._with_marks)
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

    def _with_marks(self, stored: Result) -> Result:
        if stored.traces != self._saved.traces:
            raise InputError("The exam was changed meanwhile. Press Esc, and open it again.")
        return self.result.model_copy(update={"exam": stored.exam})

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
            text(f" {name} ", "bold reverse" if name == self._view else "$muted")
            for name in self._views
        )
        if self._view == self.OVERVIEW:
            return spread(
                tabs, text("nominal levels" * (not self.exam.calibrated), "$muted"), width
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
        match self._view:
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
        series = self._by_level
        kinds = [series_key(self.result.traces[position]) for position in self._order]
        kin = [at for at, kind in enumerate(kinds) if not series or kind == kinds[self._at]]
        room, place = max((height - 1) // (4 if series else 8), 2), kin.index(self._at)
        # Two at a time turn like pages, which keeps the ears together.
        rows = window(place, len(kin), room) if room > 2 else range(len(kin))[place // 2 * 2 :][:2]
        shown = [self.result.traces[self._order[kin[row]]] for row in rows]
        found = [t.to_trace() for t in shown if "present" in (t.response, t.automatic_response)]
        return lanes.on_one_scale([self._lane(kin[row]) for row in rows], found if series else ())

    def _lane(self, at: int) -> Lane:
        trace, chosen = self.result.traces[self._order[at]], at == self._at
        style = ear_style(wording.shown_side(trace))
        name = values.level_words(trace) if self._by_level else trace.name
        title = (f">{name} ", f"bold reverse {style}") if chosen else (name, style)
        marks = lanes.wave_marks(trace.waves, trace.automatic_waves, self._held if chosen else None)
        return lanes.average_lane(trace.to_trace(), title, style, marks)

    def _values(self, width: int, height: int) -> Content:
        spectrum = self._view == "Spectrum"
        draw = values.spectral_features if spectrum else values.against_norms
        return draw(self._trace, width, height) if width else BLANK


def _series(result: Result) -> list[list[int]]:
    """The positions of each train's traces, loud first. In each ear, low tones come first."""
    found: dict[object, list[int]] = {}
    for position in wording.reading_order(result):
        found.setdefault(series_key(result.traces[position]), []).append(position)

    def place(positions: list[int]) -> tuple[bool, bool, float]:
        trace = result.traces[positions[0]]
        return trace.contralateral, trace.ear == "left", frequency_hz(trace.stimulus) or 0

    return sorted(found.values(), key=place)
