"""Watches a recording: when it is done, what is going wrong, and what to tell the operator."""

from edge_app.exam.events import Progress
from edge_app.exam.recording import Recording
from firmware_bridge.errors import DeviceError

# Before its time is up, a screening refers only at this share of the quiet limit.
_EARLY_REFER_SHARE = 0.6
# A threshold search goes on a little past detection, so that wave V can be marked.
_CLEAR_CURVE_SHARE = 1.5
_LEAD_OFF_S = 0.25
_NO_TRIGGER_S = 10.0
# An average gives up when it has had this many times the sweeps it needs.
_PATIENCE = 4
_NOISY_EEG_UV = {"adult": 8.0, "newborn": 5.0, "other": float("inf")}
_BLOCK_S = 0.1


class Monitor:
    def __init__(self, recording: Recording, goal: str) -> None:
        self._recording, self._goal = recording, goal
        step = recording.step
        self._quiet_nv = recording.builder.quiet_nv(0)
        self._planned_s = step.sweeps * step.train.interval_ms / 1000
        self._limit_s = step.max_seconds or _PATIENCE * self._planned_s + 10

    @property
    def done(self) -> bool:
        builder = self._recording.builder
        if self.at_planned_end:
            return True
        if self._goal == "average":
            return False
        response, noise_nv = builder.response(0), builder.residual_noise_nv(0) or float("inf")
        if response == "present":
            return self._goal == "screen" or noise_nv <= _CLEAR_CURVE_SHARE * self._quiet_nv
        # Evidence that is building up deserves the time that is left.
        if response != "absent" or builder.evidence(0) > 0.1:
            return False
        return self._goal == "threshold" or noise_nv <= _EARLY_REFER_SHARE * self._quiet_nv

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
        raise DeviceError(_FAULTS[max(_FAULTS, key=share)])

    def progress(self) -> Progress:
        recording, builder = self._recording, self._recording.builder
        to_go = 1 - builder.accepted / recording.step.sweeps
        accepted_share = (builder.accepted + 20) / (builder.presented + 20)
        left_s = min(to_go * self._planned_s / accepted_share, self._limit_s - recording.seconds)
        return Progress(
            traces=recording.builder.traces(),
            evidence=builder.evidence(0),
            done=recording.seconds / (recording.seconds + max(left_s, 1e-9)),
            seconds=recording.seconds,
            seconds_left=max(left_s, 0.0),
            eeg_uv=recording.eeg_uv,
            hint=self._hint(),
        )

    def why_inconclusive(self) -> str:
        builder = self._recording.builder
        for reason, fault in _FAULTS.items():
            if builder.rejected[reason] > builder.presented / 2:
                return fault
        if flaw := builder.flaw(0):
            return flaw
        noise_nv = builder.residual_noise_nv(0)
        if noise_nv is None and builder.rejected["too_large"] <= builder.presented / 2:
            return "Too few sweeps were recorded to tell. Repeat this ear."
        if not self.out_of_time and not self._hint():
            return "Too few sweeps were recorded to get the noise low enough. Repeat this ear."
        measured = f" ({noise_nv:.0f} nV; {self._quiet_nv:.0f} is needed)" if noise_nv else ""
        return (
            f"Too much noise to tell{measured}. Settle the patient, move mains equipment away, "
            "and repeat this ear."
        )

    def _hint(self) -> str | None:
        recording = self._recording
        if recording.recent_share("gap") > 0.3:
            return "Frames are being lost. Close other programs on the unit."
        noisy = recording.eeg_uv > _NOISY_EEG_UV[recording.step.population]
        if noisy or recording.recent_share("too_large", "clipped") > 0.3:
            return "Too noisy. Settle the patient, and move mains cables away."
        return None


_FAULTS = {
    "silent": "No sound reaches the loop-back: the DAC is silent. "
    "Check the sound card, its volume and the loop-back wires.",
    "gap": "Too many frames are lost for any sweep to survive. "
    "Close other programs, or lower sample_rate_hz, and run `wavefive selftest`.",
    "mistimed": "The stimuli do not come when they should. "
    "Check the loop-back and TTL wires with `wavefive selftest`.",
    "flat": "The electrode signal is flat. Check the leads, and run `wavefive selftest`.",
}
