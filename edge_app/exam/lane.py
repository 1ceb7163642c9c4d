"""One step while it is recorded: the time left, what is going wrong, and what to tell the judge."""

from dataclasses import replace
from typing import Any

from edge_app.analysis.trace import Trace
from edge_app.exam.events import Progress
from edge_app.exam.recording import Recording
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.verdict.growth import Reading
from edge_app.verdict.reasons import UNIT_FAULTS
from edge_app.verdict.terms import Facts

_LEAD_OFF_S = 0.25
_NO_TRIGGER_S = 10.0
# An average gives up when it has had this many times the sweeps it needs.
_PATIENCE = 4
_NOISY_EEG_UV = {"adult": 8.0, "newborn": 5.0, "other": float("inf")}
_BLOCK_S = 0.1
_TOO_MANY_REJECTED = "Too many sweeps were rejected to reach the number asked for."


class Lane:
    """`position` is that of its first trace in the exam."""

    def __init__(self, step: Step, request: Request, sample_rate_hz: int) -> None:
        self.step, self.position = step, 0
        self.recording = Recording(step, request, sample_rate_hz)
        self.builder = self.recording.builder
        self._judge = self.builder.judges[0]
        # Until the recording has run its course, whatever is saved was cut short.
        self._facts = Facts(request.protocol.goal, cut_short=True)
        self._planned_s = step.sweeps * step.train.interval_ms / 1000
        self._usual_limit_s = step.max_seconds or _PATIENCE * self._planned_s + 10
        self._overtime_s = request.protocol.overtime_seconds

    def know(self, **facts: Any) -> None:
        self._facts = replace(self._facts, **facts)

    def finish(self) -> None:
        """Take in the sweeps since the last look. That look is too late to earn overtime."""
        if self._out_of_time:
            self._overtime_s = 0.0
        self.builder.finish()

    def reading(self) -> Reading | None:
        return self._judge.reading(self._known())

    @property
    def sees_pickup(self) -> bool:
        return self._judge.sees_pickup

    def expect(self, louder: Reading, below_db: float) -> None:
        self._judge.expect(louder, below_db)

    @property
    def done(self) -> bool:
        facts = self._facts
        return bool(facts.fault) or self._at_planned_end or self._judge.has_enough(facts.goal)

    @property
    def _at_planned_end(self) -> bool:
        return self.builder.accepted >= self.step.sweeps or self._out_of_time

    @property
    def needs_contact_check(self) -> bool:
        return self._judge.needs_contact_check(replace(self._known(), cut_short=False))

    @property
    def lead_is_off(self) -> bool:
        return self.recording.railed_s >= _LEAD_OFF_S

    def device_fault(self) -> str | None:
        """Says so once it is plain that no sweep can succeed."""
        if self.recording.seconds_without_stimulus > _NO_TRIGGER_S:
            return "No trigger has come for 10 s. Check the stimulator and its TTL wire."
        share = self.recording.recent_share
        return UNIT_FAULTS[max(UNIT_FAULTS, key=share)] if share(*UNIT_FAULTS) >= 1 else None

    def previews(self) -> list[Trace]:
        return self.builder.previews(self._known())

    def traces(self) -> list[Trace]:
        traces = self.builder.traces(self._known())
        if verdict := traces[0].verdict:
            timed = replace(verdict, seconds=round(self.recording.seconds, 1))
            traces[0] = replace(traces[0], verdict=timed)
        if self._facts.goal == "average" and self._out_of_time and not self.step.max_seconds:
            return [replace(trace, notes=(*trace.notes, _TOO_MANY_REJECTED)) for trace in traces]
        return traces

    def progress(self) -> Progress:
        recording, builder = self.recording, self.builder
        to_go = 1 - builder.accepted / self.step.sweeps
        accepted_share = (builder.accepted + 20) / (builder.presented + 20)
        left_s = min(to_go * self._planned_s / accepted_share, self._limit_s - recording.seconds)
        return Progress(
            step=self.step,
            traces=builder.previews(),
            evidence=self._judge.evidence,
            done=recording.seconds / (recording.seconds + max(left_s, 1e-9)),
            seconds=recording.seconds,
            seconds_left=max(left_s, 0.0),
            eeg_uv=recording.eeg_uv,
            hint=self._hint(),
        )

    @property
    def _limit_s(self) -> float:
        """To start again would lose the evidence, and be another chance of a false PASS."""
        over = self.recording.seconds + 1.5 * _BLOCK_S > self._usual_limit_s
        return self._usual_limit_s + self._overtime_s * (over and self._judge.promising)

    @property
    def _out_of_time(self) -> bool:
        return self.recording.seconds + 1.5 * _BLOCK_S > self._limit_s

    def _known(self) -> Facts:
        return replace(
            self._facts,
            out_of_time=self._out_of_time,
            troubled=bool(self._hint()),
            slow_eeg_uv=self.recording.meter.slow_uv,
        )

    def _hint(self) -> str | None:
        recording = self.recording
        if recording.recent_share("gap") > 0.3:
            return "Frames are being lost. Close other programs on the unit."
        noisy = recording.eeg_uv > _NOISY_EEG_UV[self.step.population]
        if noisy or recording.recent_share("too_large", "clipped") > 0.3:
            return "Too noisy. Settle the patient, and move mains cables away."
        return None
