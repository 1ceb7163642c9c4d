"""A running screening, or an exam that averages."""

from collections.abc import Iterable
from dataclasses import dataclass

from textual.containers import Horizontal
from textual.content import Content
from textual.widget import Widget

from edge_app.exam import events
from edge_app.exam.step import Step
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import OUTCOME_STYLES, Tone
from edge_app.tui.pages.running import RECORDING, RunningPage
from edge_app.tui.station import Job
from edge_app.tui.widgets import lanes
from edge_app.tui.widgets.chart import Mark, chart
from edge_app.tui.widgets.drawing import BLANK, View, ear_style, labelled, lines, spread, text
from edge_app.tui.widgets.meters import meters, name_of

_MARK_EVERY_S = 1.0
_LEAST_LANE_ROWS = 4


@dataclass
class Running:
    step: Step
    progress: events.Progress | None = None


class RecordingPage(RunningPage):
    def __init__(self, bedside: Bedside, job: Job) -> None:
        super().__init__(bedside, job)
        self._goal = job.request.protocol.goal
        self._lanes: dict[int, Running] = {}
        self._total = 0
        self._warning: str | None = None
        self._finished: list[tuple[str, str, str]] = []
        self._marks: tuple[float, list[Mark]] = (0.0, [])

    def live(self) -> Iterable[Widget]:
        yield View(self._title, id="step")
        yield Horizontal(View(self._curves, id="curves"), View(self._meters, id="meters"))

    def skipped(self) -> str:
        if len(self._lanes) > 1:
            return "both ears" if self._goal == "screen" else "these"
        return "this ear" if self._goal == "screen" else "this step"

    def take(self, event: events.Event) -> None:
        match event:
            case events.StepStarted(step=step, number=number, total=total):
                self._lanes = dict(sorted((self._lanes | {number: Running(step)}).items()))
                self._total, self._marks = total, (0.0, [])
            case events.Notice(text=words):
                self._warning = words
            case events.StepFinished(step=step, trace=trace):
                self._lanes = {n: r for n, r in self._lanes.items() if r.step is not step}
                word = trace.screen.outcome.upper() if trace.screen else trace.response
                # Whether there is a microphonic is known only beside the clamped run.
                word = "recorded" if trace.polarities else word
                name = f"{trace.ear} ear" if trace.screen else trace.name.replace(" ipsi", "")
                self._finished.append((name, word, OUTCOME_STYLES.get(word.lower(), "")))

    def tick(self) -> None:
        changed = False
        for running in self._lanes.values():
            newest = self.newest.get(id(running.step))
            changed |= newest is not running.progress
            running.progress = newest
        only = self._only
        marked = self._goal != "screen" and not self.job.request.protocol.clamps
        if only and marked and only.seconds >= self._marks[0] + _MARK_EVERY_S:
            from edge_app.analysis.picker import find_waves

            self._marks = (only.seconds, lanes.wave_marks(find_waves(only.traces[:1])[0], None))
        if changed:
            self.show()

    @property
    def _progress(self) -> list[events.Progress]:
        return [running.progress for running in self._lanes.values() if running.progress]

    @property
    def _only(self) -> events.Progress | None:
        """The progress of a step that is running by itself, which has room for more detail."""
        return next(iter(self._progress), None) if len(self._lanes) == 1 else None

    def news(self) -> tuple[str, Tone]:
        if not self._progress:
            return "Starting the sound.", "plain"
        if hint := next((progress.hint for progress in self._progress if progress.hint), None):
            return hint, "warning"
        return RECORDING, "plain"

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
        style, last_ms = ear_style(traces[0].side), max(float(t.time_ms[-1]) for t in traces)
        if kept := traces[0].polarities:
            lane = lanes.polarities_lane(kept, ("", ""), style)
            shown = [lane._replace(title=[*lanes.polarities_key(style), lane.title[1]])]
            last_ms = kept.time_ms[-1]
        elif self._only:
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
