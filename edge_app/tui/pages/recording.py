"""The running exam."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.exam import events
from edge_app.report import wording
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
    bar,
    ear_style,
    labelled,
    lines,
    spread,
    text,
)
from edge_app.tui.widgets.electrode_view import ElectrodeView

_REDRAW_S = 0.25
_MARK_EVERY_S = 1.0
_FULL_EEG_UV = 12.0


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
        self._step: events.StepStarted | None = None
        self._progress: events.Progress | None = None
        self._newest: events.Progress | None = None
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
        what = "ear" if self._goal != "average" else "step"
        return [("Space", pause), ("k", f"Skip this {what}"), ("s", "Stop")]

    def on_mount(self) -> None:
        self._controls = self.bedside.station.record(self._job, self.hear)
        self.set_interval(_REDRAW_S, self._tick)
        self._show()

    def hear(self, event: events.Event | Ended) -> None:
        # Only the newest is kept, so a slow terminal skips pictures and never falls behind.
        if isinstance(event, events.Progress):
            self._newest = event
        else:
            if isinstance(event, events.StepStarted):
                self._newest = None
            super().hear(event)

    def on_heard(self, heard: Heard) -> None:
        match heard.event:
            case events.Started(exam_id=exam_id):
                self._job = replace(self._job, exam_id=exam_id)
            case events.StepStarted() as step:
                self._step, self._progress, self._marks = step, None, (0.0, [])
            case events.Impedances() as check:
                self._electrodes.check = check
            case events.Paused(reason=reason):
                self._lead_off, self._electrodes.check = reason, None
            case events.Resumed():
                self._lead_off = None
            case events.Notice(text=words):
                self._warning = words
            case events.StepFinished(result=result):
                trace = [trace for trace in result.traces if not trace.contralateral][-1]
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
        if (newest := self._newest) and newest is not self._progress:
            self._progress = newest
            if self._goal != "screen" and newest.seconds >= self._marks[0] + _MARK_EVERY_S:
                from edge_app.analysis.picker import find_waves

                waves = find_waves(newest.traces[:1])[0]
                self._marks = (newest.seconds, lanes.wave_marks(waves, None))
            self._show()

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
        if self._progress is None:
            return "Starting the sound.", "plain"
        if self._progress.hint:
            return self._progress.hint, "warning"
        return "Recording. Keep the patient still and quiet; it ends by itself.", "plain"

    def _title(self, width: int, _: int) -> Content:
        if self._step is None:
            return text("Checking the electrodes once more", "$muted")
        step = self._step.step
        ear, rest = step.title.split(", ", 1)
        nominal = "" if self.bedside.is_calibrated_for(step) else " (nominal)"
        title = text(f" {ear.upper()} ", f"bold reverse {ear_style(step.train.ear)}")
        number = text(f"step {self._step.number} of {self._step.total}", "$muted")
        return spread(title + text(f"  {rest}{nominal}"), number, width)

    def _curves(self, width: int, height: int) -> Content:
        if self._progress is None:
            return BLANK
        trace = self._progress.traces[0]
        style = ear_style(trace.side)
        shown = [
            lanes.average_lane(trace, ("Average", f"bold {style}"), style, self._marks[1]),
            lanes.halves_lane(trace, style),
            *lanes.mms_lanes(trace, "$accent")[: 1 if height < 36 else 2],
        ]
        last_ms = float(trace.time_ms[-1])
        return chart(shown, last_ms, "ms", width, height, braille=self.bedside.look.braille)

    def _meters(self, width: int, height: int) -> Content:
        rows = self._figures(self._progress, width) if self._progress else []
        if self._warning:
            rows += [*text(f"! {self._warning}", "$warning").wrap(width)]
        room = max(height - len(rows) - 1, 0)
        done = self._finished[len(self._finished) - room :] if room else []
        rows += [BLANK, *(labelled(n, f" {word}", width, f"bold {s}") for n, word, s in done)]
        return lines(rows)

    def _figures(self, progress: events.Progress, width: int) -> list[Content]:
        trace = progress.traces[0]
        minutes, seconds = divmod(round(progress.seconds_left), 60)
        left = f"{'' if self._goal == 'average' else 'at most '}{minutes}:{seconds:02}"
        evidence = "response found" if progress.evidence >= 1 else f"{progress.evidence:.0%}"
        rejected = trace.rejected or 0
        share = rejected / max(rejected + (trace.sweeps or 0), 1)
        return [
            labelled("Evidence", "not tested" if trace.response == "untested" else evidence, width),
            bar(progress.evidence, width, "$success"),
            BLANK,
            labelled("Time left", left, width),
            bar(progress.done, width, "$accent"),
            BLANK,
            labelled("EEG", f"{progress.eeg_uv:.1f} µV", width),
            bar(progress.eeg_uv / _FULL_EEG_UV, width, "$warning" if progress.hint else "$muted"),
            BLANK,
            labelled("Residual noise", wording.noise(trace.residual_noise_nv), width),
            labelled("Sweeps", str(trace.sweeps), width),
            labelled("Rejected", f"{rejected} ({share:.0%})", width),
        ]
