"""Watches a recording: the time left, what is going wrong, and what to tell the operator."""

from edge_app.exam.events import Progress
from edge_app.exam.recording import Recording
from edge_app.verdict.reasons import UNIT_FAULTS
from firmware_bridge.errors import DeviceError

_LEAD_OFF_S = 0.25
_NO_TRIGGER_S = 10.0
# An average gives up when it has had this many times the sweeps it needs.
_PATIENCE = 4
_NOISY_EEG_UV = {"adult": 8.0, "newborn": 5.0, "other": float("inf")}
_BLOCK_S = 0.1


class Monitor:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        step = recording.step
        self._planned_s = step.sweeps * step.train.interval_ms / 1000
        self._limit_s = step.max_seconds or _PATIENCE * self._planned_s + 10

    @property
    def at_planned_end(self) -> bool:
        return self._recording.builder.accepted >= self._recording.step.sweeps or self.out_of_time

    @property
    def out_of_time(self) -> bool:
        return self._recording.seconds + 1.5 * _BLOCK_S > self._limit_s

    @property
    def lead_is_off(self) -> bool:
        return self._recording.railed_s >= _LEAD_OFF_S

    def check_device(self) -> None:
        """Raise a DeviceError once it is plain that no sweep can succeed."""
        recording, share = self._recording, self._recording.recent_share
        if recording.seconds_without_stimulus > _NO_TRIGGER_S:
            raise DeviceError(
                "No trigger has come for 10 s. Check the stimulator and its TTL wire."
            )
        if share("gap", "silent", "mistimed", "flat") < 1:
            return
        raise DeviceError(UNIT_FAULTS[max(UNIT_FAULTS, key=share)])

    def progress(self) -> Progress:
        recording, builder = self._recording, self._recording.builder
        to_go = 1 - builder.accepted / recording.step.sweeps
        accepted_share = (builder.accepted + 20) / (builder.presented + 20)
        left_s = min(to_go * self._planned_s / accepted_share, self._limit_s - recording.seconds)
        return Progress(
            traces=recording.builder.traces(),
            evidence=builder.judges[0].evidence,
            done=recording.seconds / (recording.seconds + max(left_s, 1e-9)),
            seconds=recording.seconds,
            seconds_left=max(left_s, 0.0),
            eeg_uv=recording.eeg_uv,
            hint=self.hint(),
        )

    def hint(self) -> str | None:
        recording = self._recording
        if recording.recent_share("gap") > 0.3:
            return "Frames are being lost. Close other programs on the unit."
        noisy = recording.eeg_uv > _NOISY_EEG_UV[recording.step.population]
        if noisy or recording.recent_share("too_large", "clipped") > 0.3:
            return "Too noisy. Settle the patient, and move mains cables away."
        return None
