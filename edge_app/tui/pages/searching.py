"""A running search: every train, the curves of one by level, and the audiogram so far."""

import time
from collections.abc import Iterable
from typing import ClassVar, Literal

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.analysis.audiogram import Audiogram, audiogram_of
from edge_app.exam import events
from edge_app.report import wording
from edge_app.tui.bedside import Bedside
from edge_app.tui.live_search import Level, LiveSearch, Train
from edge_app.tui.look import Tone
from edge_app.tui.pages.running import RECORDING, RunningPage
from edge_app.tui.station import Job
from edge_app.tui.widgets import audiogram, lanes
from edge_app.tui.widgets.chart import Lane, chart
from edge_app.tui.widgets.drawing import BLANK, Keys, View, ear_style, lines, spread, text, window
from edge_app.tui.widgets.train_grid import train_grid
from edge_app.verdict.search import frequency_hz

_NOTICE_S = 8.0
_ASKED = {
    "pause": "paused. The others go on",
    "resume": "resumed",
    "louder": "louder, until that level has its answer",
    "softer": "softer, until that level has its answer",
    "repeat": "this level again",
}


class SearchPage(RunningPage):
    REDRAW_S = 0.5
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(0, -1)"),
        Binding("right", "move(0, 1)"),
        Binding("up", "move(-1, 0)"),
        Binding("down", "move(1, 0)"),
        Binding("pageup", "levels(-1)"),
        Binding("pagedown", "levels(1)"),
        Binding("p,P", "hold"),
        Binding("plus,equals_sign", "order('louder')"),
        Binding("minus", "order('softer')"),
        Binding("r,R", "order('repeat')"),
    ]

    def __init__(self, bedside: Bedside, job: Job) -> None:
        super().__init__(bedside, job)
        self._search, self._number = LiveSearch(), 0
        self._first_shown: int | None = None
        self._shown = range(0)
        self._began_s = time.monotonic()
        self._notice: tuple[float, str, Tone] = (0.0, "", "plain")
        self._moving = [
            View(self._trains, id="trains"),
            View(self._title, id="train"),
            View(self._curves, id="curves"),
        ]

    @property
    def _train(self) -> Train | None:
        trains = self._search.trains
        return trains.get(self._number) or next(iter(trains.values()), None)

    def live(self) -> Iterable[Widget]:
        trains, title, curves = self._moving
        yield trains
        yield title
        yield Horizontal(curves, View(self._so_far, id="audiogram"))

    def keys(self) -> Keys:
        held = self._train and self._train.state == "paused"
        steering = [("←↑↓→", "Train"), ("p", "Resume it" if held else "Pause it")]
        steering += [("+", "Louder"), ("-", "Softer"), ("r", "Repeat level")]
        (space, pause), *ending = super().keys()
        return [*steering, (space, f"{pause} all"), *ending, ("PgUp PgDn", "Levels")]

    def skipped(self) -> str:
        return "all" if sum(t.steered for t in self._search.trains.values()) > 1 else "this train"

    def take(self, event: events.Event) -> None:
        if isinstance(event, events.Notice):
            self._note(event.text, "warning")
        self._search.take(event)
        if self._train and isinstance(event, events.Trains) and event.states:
            arrived = not any(self._search.trains[told.number].levels for told in event.states)
            if arrived and not self._train.steered:
                self._number = event.states[0].number

    def tick(self) -> None:
        # The audiogram changes only with an event, so it is left alone.
        changed = self._search.catch_up(self.newest)
        for view in self._moving if changed else self._moving[:1]:
            view.refresh()
        self.answer()

    def news(self) -> tuple[str, Tone]:
        until_s, words, tone = self._notice
        if time.monotonic() < until_s:
            return words, tone
        if hint := next((p.hint for p in self._search.playing if p.hint), None):
            return hint, "warning"
        trains = self._search.trains.values()
        if any(train.state in ("playing", "waiting") for train in trains):
            return RECORDING, "plain"
        if paused := [train.title for train in trains if train.state == "paused"]:
            which = paused[0] if len(paused) == 1 else f"{len(paused)} trains"
            return f"Nothing plays. Paused: {which}. Resume with p, or end with s.", "warning"
        return "Finishing." if trains else "Starting the sound.", "plain"

    def action_move(self, down: int, across: int) -> None:
        if not (train := self._train):
            return
        rows = self._search.rows()
        at = next(at for at, row in enumerate(rows) if any(each is train for each in row))
        column = [each.number for each in rows[at]].index(train.number) + across
        row = rows[(at + down) % len(rows)]
        self._number = row[column % len(row) if across else min(column, len(row) - 1)].number
        self._first_shown = None
        self._show_the_train()

    def action_levels(self, by: int) -> None:
        self._first_shown = max(self._shown.start + by, 0)
        self._show_the_train()

    def action_hold(self) -> None:
        self.action_order("resume" if self._train and self._train.state == "paused" else "pause")

    def action_order(self, what: Literal["pause", "resume", "louder", "softer", "repeat"]) -> None:
        if not (train := self._train):
            return
        if not train.steered:
            self._note(f"The exam has left the {train.title}. Repeat it afterwards.", "warning")
        elif what == "pause" and train.state == "done":
            self._note(f"The {train.title} is done, so there is nothing to pause.", "plain")
        else:
            self.controls.orders.put(events.Order(train.number, what))
            self._note(f"{train.title[0].upper()}{train.title[1:]}: {_ASKED[what]}.", "plain")
            # The exam answers only after a burst of keys, and the next key depends on this one.
            if what == "pause" or train.state == "paused":
                train.state = "paused" if what == "pause" else "waiting"
            self._first_shown = None
        self.answer()
        self._show_the_train()

    def _note(self, words: str, tone: Tone) -> None:
        self._notice = (time.monotonic() + _NOTICE_S / (2 if tone == "plain" else 1), words, tone)

    def _show_the_train(self) -> None:
        self.list_keys()
        for view in self._moving:
            view.refresh()

    def _trains(self, width: int, _: int) -> Content:
        if not self._train:
            return text("Checking the electrodes once more", "$muted")
        minutes, seconds = divmod(int(time.monotonic() - self._began_s), 60)
        return train_grid(self._search.rows(), self._train, f"{minutes}:{seconds:02}", width)

    def _title(self, width: int, height: int) -> Content:
        if not (train := self._train):
            return BLANK
        step, level = train.step, train.level
        title = text(f" {step.title} ", f"bold reverse {ear_style(step.train.ear)}")
        facts = ["(nominal)"] * (not self.bedside.is_calibrated_for(step))
        if (masking_db := step.train.noise_spl_db) is not None:
            facts.append(f"masked, {masking_db:.0f} dB SPL")
        title += text(f" {' '.join(facts)}")
        figures = []
        if level and level.trace:
            figures += [f"noise {wording.noise(level.trace.residual_noise_nv)}"]
            figures += [f"{level.trace.sweeps} sweeps, {level.trace.rejected or 0} rejected"]
        if playing := self._search.playing:
            figures.insert(1, f"EEG {max(p.eeg_uv for p in playing):.1f} µV")
        while figures and title.cell_length + len(", ".join(figures)) >= width:
            figures.pop()
        row = spread(title, text(", ".join(figures), "$muted"), width)
        return lines([*[BLANK] * (height - 1), row])

    def _curves(self, width: int, height: int) -> Content:
        train = self._train
        levels = [x for x in train.levels if x.trace and x.trace.sweeps] if train else []
        if not (train and levels):
            return BLANK
        braille = self.bedside.look.braille
        room = max((height - 1) // (3 if braille and height < 20 else 4), 1)
        if self._first_shown is None:
            at = next((at for at, level in enumerate(levels) if level is train.level), 0)
        else:
            at = self._first_shown + room // 2
        self._shown = shown = window(at, len(levels), room)
        found = [t for at in shown if (t := levels[at].trace) and t.response == "present"]
        stack = lanes.on_one_scale([self._lane(levels[at], train) for at in shown], found)
        for end, more, arrow in ((0, shown.start, "↑"), (-1, len(levels) - shown.stop, "↓")):
            if more:
                title = [(f"{arrow}{more} more  ", "$accent"), *stack[end].title]
                stack[end] = stack[end]._replace(title=title)
        last_ms = max(float(lane.curves[0].x[-1]) for lane in stack)
        return chart(stack, last_ms, "ms", width, height, braille=braille)

    def _lane(self, level: Level, train: Train) -> Lane:
        assert level.trace
        style, words = ear_style(level.step.train.ear), f"{level.step.level_db:g} dB"
        words += " masked" * (level.step.train.noise_spl_db is not None)
        stored = next((t for t in self._search.result.traces if t.name == level.name), None)
        if level is train.level and train.state != "done":
            title = (f" {words} {train.state} ", f"bold reverse {style}")
            return lanes.average_lane(level.trace, title, style)
        marks = lanes.wave_marks(stored.waves, None) if stored else []
        title = (f"{words} {stored.response if stored else ''}".strip(), style)
        return lanes.average_lane(level.trace, title, style, marks)

    def _so_far(self, width: int, height: int) -> Content:
        found = self._search.result.thresholds
        drawn = audiogram_of(found)
        if not found and any(frequency_hz(t.step.stimulus) for t in self._search.trains.values()):
            drawn = Audiogram([], [], provisional=False)
        if drawn:
            return audiogram.so_far(drawn, width, height, braille=self.bedside.look.braille)
        rows = audiogram.in_words(found, width) or [text("None yet", "$muted")]
        return lines([BLANK, text("Thresholds so far", "bold"), *rows])
