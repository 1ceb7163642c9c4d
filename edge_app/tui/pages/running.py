"""What every running exam has: pause, skip and stop, and the wait for a lead that came off."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.widget import Widget

from edge_app.exam import events
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import Tone
from edge_app.tui.pages.page import Heard, Page
from edge_app.tui.station import Ended, Job
from edge_app.tui.widgets.drawing import BLANK, Keys, View, centred, ear_style, text
from edge_app.tui.widgets.electrode_view import ElectrodeView

RECORDING = "Recording. Keep the patient still and quiet; it ends by itself."


class RunningPage(Page):
    STAGE = "Recording"
    REDRAW_S: ClassVar[float] = 0.25
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "tube_ready"),
        Binding("space", "pause"),
        Binding("k,K", "skip"),
        Binding("s,S,escape", "stop"),
    ]

    def __init__(self, bedside: Bedside, job: Job) -> None:
        super().__init__(bedside, job.request.patient.id or "")
        self.job, self.controls = job, events.Controls()
        # By the id of the step.
        self.newest: dict[int, events.Progress] = {}
        self._electrodes = ElectrodeView()
        self._lead_off: str | None = None
        self._tube: events.TubeAsked | None = None
        self._prompt = View(self._tube_prompt, id="tube")
        self.may_be_clamped = False

    def live(self) -> Iterable[Widget]:
        """What shows while the leads are on."""
        raise NotImplementedError

    def take(self, event: events.Event) -> None:
        raise NotImplementedError

    def tick(self) -> None:
        raise NotImplementedError

    def news(self) -> tuple[str, Tone]:
        """What to say while nothing holds the exam up."""
        raise NotImplementedError

    def skipped(self) -> str:
        raise NotImplementedError

    def body(self) -> Iterable[Widget]:
        self._live = Vertical(*self.live(), id="live")
        self._electrodes.display = self._prompt.display = False
        yield self._live
        yield self._electrodes
        yield self._prompt

    def keys(self) -> Keys:
        if self._tube and self._tube.clamp:
            return [("Enter", "It is clamped"), ("k", "Skip the clamped run"), ("s", "Stop")]
        if self._tube:
            return [("Enter", "It is released"), ("s", "Stop")]
        pause = "Resume" if self.controls.pause.is_set() else "Pause"
        return [("Space", pause), ("k", f"Skip {self.skipped()}"), ("s", "Stop")]

    def on_mount(self) -> None:
        self.controls = self.bedside.station.record(self.job, self.hear)
        self.set_interval(self.REDRAW_S, self.tick)
        self.show()

    def hear(self, event: events.Event | Ended) -> None:
        # Only the newest is kept, so a slow terminal skips pictures and never falls behind.
        if isinstance(event, events.Progress):
            self.newest[id(event.step)] = event
            return
        if isinstance(event, events.StepFinished):
            # Here, in the exam's order: a search may be back at this step before the page hears.
            self.newest.pop(id(event.step), None)
        super().hear(event)

    def on_heard(self, heard: Heard) -> None:
        match event := heard.event:
            case events.Started(exam_id=exam_id):
                self.job = replace(self.job, exam_id=exam_id)
            case events.Impedances() as check:
                self._electrodes.check = check
            case events.Paused(reason=reason):
                self._lead_off, self._electrodes.check = reason, None
            case events.TubeAsked() as asked:
                self._tube, self.may_be_clamped = asked, True
            case events.Resumed():
                self._lead_off = self._tube = None
            case Ended(fault=fault):
                self.report(messages.JobEnded(self.job, fault, self.may_be_clamped))
                return
        assert not isinstance(event, Ended)
        self.take(event)
        self.show()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._tube:
            return action in ("tube_ready", "stop") or (action == "skip" and self._tube.clamp)
        return action != "tube_ready"

    def action_tube_ready(self) -> None:
        assert self._tube
        # Gone at once, so that a second Enter cannot answer the next prompt unseen.
        self.may_be_clamped, self._tube = self._tube.clamp, None
        self.controls.tube_ready.set()
        self.show()

    def action_pause(self) -> None:
        flag = self.controls.pause
        (flag.clear if flag.is_set() else flag.set)()
        self.answer()

    def action_skip(self) -> None:
        self.controls.skip.set()
        self.answer()

    def action_stop(self) -> None:
        self.controls.stop.set()
        self.answer()

    def answer(self) -> None:
        self.say(*self._advice())
        self.list_keys()

    def show(self) -> None:
        self._electrodes.display, self._prompt.display = bool(self._lead_off), bool(self._tube)
        self._live.display = not (self._lead_off or self._tube)
        self.say(*self._advice())
        self.redraw()

    def _tube_prompt(self, width: int, height: int) -> Content:
        if not self._tube or not width:
            return BLANK
        what = f" {'CLAMP' if self._tube.clamp else 'RELEASE'}: {self._tube.ear.upper()} "
        rows = [text(what, f"bold reverse {ear_style(self._tube.ear)}"), BLANK]
        rows += text(self._tube.text, "bold").wrap(width)
        return centred(rows, width, height)

    def _advice(self) -> tuple[str, Tone]:
        controls = self.controls
        if controls.stop.is_set():
            return "Stopping. What was recorded is kept.", "plain"
        if self._tube:
            return "The sound is off. See to the tube, then press Enter.", "warning"
        if controls.skip.is_set():
            return "Skipping. What was recorded is kept.", "plain"
        if self._lead_off:
            return self._lead_off, "error"
        if controls.pause.is_set():
            return "Paused, and the sound is off. Press Space to go on.", "warning"
        return self.news()
