"""Everything on the far side of the chip's inputs: loop-back wires, electrodes and the patient.

Each run, from START to STOP, draws its own random numbers, and faults are tied to the count of
runs. A seed therefore gives the same exam however far the bridge ran ahead of the app.
"""

from collections import deque

import numpy as np

from firmware_bridge.config import Wiring
from firmware_bridge.sim.hardware.sinc3 import Sinc3Sampler
from firmware_bridge.sim.person.background import Background
from firmware_bridge.sim.person.hearing import Burst, Cochlea
from firmware_bridge.sim.person.patient import Patient
from firmware_bridge.simulation import Setup, Simulation
from stimuli.sounds import AUDIO_RATE_HZ

_HUM_UV = 0.5
_FAULTY_HUM_UV = 12.0
_ARTIFACT_UV_PER_FULL_SCALE = 10.0
_FAULTY_ARTIFACT_UV = 15.0
_HIGH_IMPEDANCE_KOHM = 28.0
_LEAD_OFF_AT_S = 1.0
# The operator gets the lead back on after two impedance checks, of two runs each.
_LEAD_OFF_RUNS = 4
_RESET_AT_S = 0.8
# A burst is answered once this much more has been heard, in case a masker follows it.
_BACKWARD_MASKING_MS = 15.0


class Scene:
    def __init__(self, simulation: Simulation, wiring: Wiring) -> None:
        self._simulation, self._wiring = simulation, wiring
        self._faults = simulation.faults
        self._patient = Patient(simulation)
        self._setup: Setup = "normal"
        self.run = 0
        self._sounding_runs: list[int] = []

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._simulation.seed, 2, self.run, purpose])

    def arrange(self, setup: Setup, elapsed_s: float = 0.0) -> None:
        self._setup, self._elapsed_s = setup, elapsed_s

    def begin(self, period_ns: float, sampler: Sinc3Sampler) -> np.random.Generator:
        self.run += 1
        self._period_ns = period_ns
        self._time_s = 0.0
        self._sampler = sampler
        self._cochleas = (Cochlea(), Cochlea())
        self._unanswered: tuple[deque[Burst], deque[Burst]] = (deque(), deque())
        self._answered: list[Burst | None] = [None, None]
        poor_contact = bool(self._faults & {"mains-hum", "high-impedance"})
        self._background = Background(
            self.rng(0),
            period_ns,
            eeg_uv=self._patient.eeg_uv,
            bursts_per_s=1.0 if self._patient.restless else 0.1,
            hum_uv=_FAULTY_HUM_UV if poor_contact else _HUM_UV,
            mains_hz=self._wiring.mains_hz,
        )
        return self.rng(1)

    def play(self, samples: np.ndarray, start_ns: float) -> None:
        """Take frames × 2 of audio that leaves the DAC this long after the first conversion."""
        if self.run not in self._sounding_runs[-1:]:
            self._sounding_runs.append(self.run)
        if "no-audio" in self._faults:
            return
        at_ear_ms = start_ns / 1e6 + self._wiring.tube_delay_ms
        for ear in (0, 1):
            sound = samples[:, ear]
            if len(loud := np.flatnonzero(sound)):
                self._couple(
                    ear, sound[loud[0] : loud[-1] + 1], start_ns + loud[0] * 1e9 / AUDIO_RATE_HZ
                )
            self._unanswered[ear].extend(self._cochleas[ear].hear(sound, at_ear_ms))
            self._answer(ear, at_ear_ms + len(sound) * 1000 / AUDIO_RATE_HZ)

    def convert(self, count: int) -> np.ndarray | None:
        self._time_s += count * self._period_ns / 1e9
        # Every other run with sound is hit, so that starting again gets somewhere.
        unlucky = self.run in self._sounding_runs[-1:] and len(self._sounding_runs) % 2 == 1
        if "chip-reset" in self._faults and unlucky and self._time_s > _RESET_AT_S:
            return None
        uv = self._sampler.take(count)
        uv[:2] += self._background.take(count)
        if self._lead_is_off():
            uv[1] = 1e6  # a floating input drifts to the rail
        return uv

    def electrodes_kohm(self) -> dict[str, float]:
        vertex_kohm, left_kohm, right_kohm = self._patient.impedances_kohm
        if "high-impedance" in self._faults:
            left_kohm = _HIGH_IMPEDANCE_KOHM
        return {"vertex": vertex_kohm, "left": left_kohm, "right": right_kohm, "ground": 2.0}

    def _lead_is_off(self) -> bool:
        if "lead-off" not in self._faults or not self._sounding_runs:
            return False
        runs_since = self.run - self._sounding_runs[0]
        return self._time_s > _LEAD_OFF_AT_S if runs_since == 0 else runs_since <= _LEAD_OFF_RUNS

    def _couple(self, ear: int, sound: np.ndarray, start_ns: float) -> None:
        """The electrical paths: the loop-back wire, and the transducer's field at the electrode."""
        self._sampler.add(2 + ear, sound * self._wiring.loopback_full_scale_v * 1e6, start_ns)
        if "stimulus-artifact" in self._faults:
            # Large at any level, and a little lopsided, so that alternation leaves some behind.
            picked_up = np.tanh(sound * 1e4)
            self._sampler.add(
                ear, _FAULTY_ARTIFACT_UV * (picked_up + 0.03 * picked_up**2), start_ns
            )
        else:
            self._sampler.add(ear, sound * _ARTIFACT_UV_PER_FULL_SCALE, start_ns)

    def _answer(self, ear: int, heard_until_ms: float) -> None:
        waiting = self._unanswered[ear]
        while len(waiting) > 1 or (
            waiting
            and waiting[0].end_ms + _BACKWARD_MASKING_MS < heard_until_ms
            and not self._cochleas[ear].is_sounding(since_ms=heard_until_ms - 40)
        ):
            burst = waiting.popleft()
            after = waiting[0] if waiting else None
            if response := self._patient.respond(ear, burst, self._answered[ear], after):
                start_ms, electrodes_uv = response
                for channel, uv in enumerate(electrodes_uv):
                    self._sampler.add(channel, uv, start_ms * 1e6)
            self._answered[ear] = burst
