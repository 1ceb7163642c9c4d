"""The running exam."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.exam import events
from edge_app.exam.step import Step
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import OUTCOME_STYLES, Tone
from edge_app.tui.pages.page import Heard, Page
from edge_app.tui.station import Ended, Job
from edge_app.tui.widgets import lanes
from edge_app.tui.widgets.chart import Mark, chart
from edge_app.tui.widgets.drawing import (
    BLANK,
    Keys,
    View,
    ear_style,
    labelled,
    lines,
    spread,
    text,
)
from edge_app.tui.widgets.electrode_view import ElectrodeView
from edge_app.tui.widgets.meters import meters, name_of

_REDRAW_S = 0.25
_MARK_EVERY_S = 1.0
_LEAST_LANE_ROWS = 4


@dataclass
class Running:
    step: Step
    progress: events.Progress | None = None


class RecordingPage(Page):
    STAGE = "Recording"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pause"),
        Binding("k,K", "skip"),
        Binding("s,S,escape", "stop"),
    ]

    def __init__(self, bedside: Bedside, job: Job) -> None:
        super().__init__(bedside, job.request.patient.id or "")
        self._job, self._goal = job, job.request.protocol.goal
        self._controls = events.Controls()
        self._electrodes = ElectrodeView()
        self._live = Horizontal(
            View(self._curves, id="curves"), View(self._meters, id="meters"), id="live"
        )
        self._lanes: dict[int, Running] = {}
        self._newest: dict[int, events.Progress] = {}
        self._total = 0
        self._lead_off: str | None = None
        self._warning: str | None = None
        self._finished: list[tuple[str, str, str]] = []
        self._marks: tuple[float, list[Mark]] = (0.0, [])

    def body(self) -> Iterable[Widget]:
        self._electrodes.display = False
        yield View(self._title, id="step")
        yield self._live
        yield self._electrodes

    def keys(self) -> Keys:
        pause = "Resume" if self._controls.pause.is_set() else "Pause"
        what = "this ear" if self._goal != "average" else "this step"
        if len(self._lanes) > 1:
            what = "both ears" if self._goal == "screen" else "these"
        return [("Space", pause), ("k", f"Skip {what}"), ("s", "Stop")]

    def on_mount(self) -> None:
        self._controls = self.bedside.station.record(self._job, self.hear)
        self.set_interval(_REDRAW_S, self._tick)
        self._show()

    def hear(self, event: events.Event | Ended) -> None:
        # Only the newest is kept, so a slow terminal skips pictures and never falls behind.
        if isinstance(event, events.Progress):
            self._newest[id(event.step)] = event
        else:
            super().hear(event)

    def on_heard(self, heard: Heard) -> None:
        match heard.event:
            case events.Started(exam_id=exam_id):
                self._job = replace(self._job, exam_id=exam_id)
            case events.StepStarted(step=step, number=number, total=total):
                self._lanes = dict(sorted((self._lanes | {number: Running(step)}).items()))
                self._total, self._marks = total, (0.0, [])
            case events.Impedances() as check:
                self._electrodes.check = check
            case events.Paused(reason=reason):
                self._lead_off, self._electrodes.check = reason, None
            case events.Resumed():
                self._lead_off = None
            case events.Notice(text=words):
                self._warning = words
            case events.StepFinished(step=step, trace=trace):
                self._lanes = {n: r for n, r in self._lanes.items() if r.step is not step}
                self._newest.pop(id(step), None)
                word = trace.screen.outcome.upper() if trace.screen else trace.response
                name = f"{trace.ear} ear" if trace.screen else trace.name.replace(" ipsi", "")
                self._finished.append((name, word, OUTCOME_STYLES.get(word.lower(), "")))
            case Ended(fault=fault):
                self.report(messages.JobEnded(self._job, fault))
                return
        self._show()

    def action_pause(self) -> None:
        flag = self._controls.pause
        (flag.clear if flag.is_set() else flag.set)()
        self._answer()

    def action_skip(self) -> None:
        self._controls.skip.set()
        self._answer()

    def action_stop(self) -> None:
        self._controls.stop.set()
        self._answer()

    def _tick(self) -> None:
        changed = False
        for running in self._lanes.values():
            newest = self._newest.get(id(running.step))
            changed |= newest is not running.progress
            running.progress = newest
        only = self._only
        if only and self._goal != "screen" and only.seconds >= self._marks[0] + _MARK_EVERY_S:
            from edge_app.analysis.picker import find_waves

            self._marks = (only.seconds, lanes.wave_marks(find_waves(only.traces[:1])[0], None))
        if changed:
            self._show()

    @property
    def _progress(self) -> list[events.Progress]:
        return [running.progress for running in self._lanes.values() if running.progress]

    @property
    def _only(self) -> events.Progress | None:
        """The progress of a step that is running by itself, which has room for more detail."""
        return next(iter(self._progress), None) if len(self._lanes) == 1 else None

    def _answer(self) -> None:
        self.say(*self._advice())
        self.list_keys()

    def _show(self) -> None:
        self._live.display, self._electrodes.display = not self._lead_off, bool(self._lead_off)
        self.say(*self._advice())
        self.redraw()

    def _advice(self) -> tuple[str, Tone]:
        controls = self._controls
        if controls.stop.is_set():
            return "Stopping. What was recorded is kept.", "plain"
        if controls.skip.is_set():
            return "Skipping. What was recorded is kept.", "plain"
        if self._lead_off:
            return self._lead_off, "error"
        if controls.pause.is_set():
            return "Paused, and the sound is off. Press Space to go on.", "warning"
        if not self._progress:
            return "Starting the sound.", "plain"
        if hint := next((progress.hint for progress in self._progress if progress.hint), None):
            return hint, "warning"
        return "Recording. Keep the patient still and quiet; it ends by itself.", "plain"

    def _title(self, width: int, _: int) -> Content:
        if not self._lanes:
            return text("Checking the electrodes once more" * (not self._finished), "$muted")
        steps, numbers = [running.step for running in self._lanes.values()], [*self._lanes]
        ears = {step.train.ear for step in steps}
        ear = ears.pop() if len(ears) == 1 else "both"
        sounds = {step.title.split(", ", 1)[1] for step in steps}
        rest = sounds.pop() if len(sounds) == 1 else f"{len(steps)} trains at once"
        nominal = "" if all(map(self.bedside.is_calibrated_for, steps)) else " (nominal)"
        title = text(
            f" {ear.upper()} EAR{'S' * (ear == 'both')} ", f"bold reverse {ear_style(ear)}"
        )
        place = text(f"step {numbers[0]} of {self._total}" * (len(steps) == 1), "$muted")
        if self._goal == "screen":
            # Here no warning can crowd out the verdict of the ear that has finished.
            done = [text(f"{n} {word}", f"bold {style}") for n, word, style in self._finished[-1:]]
            place = next(iter(done), text(""))
        return spread(title + text(f"  {rest}{nominal}"), place, width)

    def _curves(self, width: int, height: int) -> Content:
        if not (traces := [progress.traces[0] for progress in self._progress]):
            return BLANK
        if self._only:
            style = ear_style(traces[0].side)
            shown = [
                lanes.average_lane(traces[0], ("Average", f"bold {style}"), style, self._marks[1]),
                lanes.halves_lane(traces[0], style),
                *lanes.mms_lanes(traces[0], "$accent")[: 1 if height < 36 else 2],
            ]
        else:
            shown = [
                lanes.average_lane(t, (name_of(t), f"bold {ear_style(t.side)}"), ear_style(t.side))
                for t in traces[: max(height // _LEAST_LANE_ROWS, 1)]
            ]
        last_ms = max(float(trace.time_ms[-1]) for trace in traces)
        return chart(shown, last_ms, "ms", width, height, braille=self.bedside.look.braille)

    def _meters(self, width: int, height: int) -> Content:
        rows = meters(self._progress, width, at_most=self._goal != "average")
        if self._warning:
            warning = text(f"! {self._warning}", "$warning").wrap(width)
            rows = [*rows[: max(height - len(warning), height // 2)], *warning]
        if self._goal == "screen":
            return lines(rows)
        room = max(height - len(rows) - 1, 0)
        done = self._finished[max(len(self._finished) - room, 0) :] if room else []
        rows += [BLANK, *(labelled(n, f" {word}", width, f"bold {s}") for n, word, s in done)]
        return lines(rows)
