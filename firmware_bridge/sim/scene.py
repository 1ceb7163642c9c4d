"""Everything on the far side of the chip's inputs: loop-back wires, electrodes, ward and patient.

Each run, from START to STOP, draws its own random numbers, and faults are tied to the count of
runs. What carries on from run to run goes by the time that the app has taken in so far. A seed
therefore gives the same exam however far the bridge ran ahead of the app.
"""

import math

import numpy as np

from firmware_bridge.config import Wiring
from firmware_bridge.sim import ward
from firmware_bridge.sim.person.background import Background, Sleeper
from firmware_bridge.sim.person.patient import Patient, Response
from firmware_bridge.sim.person.recorded import RecordedBackground
from firmware_bridge.sim.sinc3 import Sinc3Sampler
from firmware_bridge.sim.stream import Stream, summed
from firmware_bridge.simulation import Setup, Simulation
from stimuli.sounds import AUDIO_RATE_HZ

_HUM_UV = 0.5
_FAULTY_HUM_UV = 12.0
_UNGROUNDED_HUM_UV = 100.0
_OFFSET_SD_UV = 5000.0
_ARTIFACT_UV_PER_FULL_SCALE = 10.0
_FAULTY_ARTIFACT_UV = 15.0
_HIGH_IMPEDANCE_KOHM = 28.0
_LOOSE_KOHM = 1e6
_DUMMY_LOAD_KOHM = 1.0
# What is left of the impedances, and of all that the person gives, under a bridge of gel.
_BRIDGED_SHARE = 0.03
_LEAD_OFF_AT_S = 1.0
# The operator gets the lead back on after two impedance checks, of two runs each.
_LEAD_OFF_RUNS = 4
_RESET_AT_S = 0.8
# A sound card with less than this queued beyond the conversions in hand has run dry.
_DRY_S = 0.045


class Scene:
    def __init__(self, simulation: Simulation, wiring: Wiring) -> None:
        self._simulation, self._wiring = simulation, wiring
        self._faults = faults = simulation.faults
        self._patient, self._sleeper = Patient(simulation), Sleeper(simulation)
        self._setup: Setup = "normal"
        self._elapsed_s = 0.0
        self.run = 0
        self._sounding_runs: list[int] = []
        self._stream: Stream | None = None
        self._share = _BRIDGED_SHARE if "bridged" in faults else 1.0

        hum, offsets, tones, pickup = np.random.default_rng([simulation.seed, 5]).spawn(4)
        self._faulty_hum = bool(faults & {"mains-hum", "high-impedance", "loose-ground"})
        hum_uv = _FAULTY_HUM_UV if self._faulty_hum else _HUM_UV
        hum_uv = _UNGROUNDED_HUM_UV if "loose-ground" in faults else hum_uv
        self._hum = ward.hum(hum, wiring.mains_hz, hum_uv)
        self._offsets_uv = offsets.normal(0, _OFFSET_SD_UV, (2, 1))
        self._interference = ward.Interference(tones) if "interference" in faults else None
        self._pickup_uv = ward.pickup_uv(pickup) if "pickup" in faults else None

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._simulation.seed, 2, self.run, purpose])

    def arrange(self, setup: Setup, elapsed_s: float = 0.0) -> None:
        """Before a run. `elapsed_s` is how much of the earlier runs the app took in."""
        self._setup, self._elapsed_s = setup, elapsed_s

    def begin(self, period_ns: float, sampler: Sinc3Sampler) -> np.random.Generator:
        self.run += 1
        self._period_s = period_ns / 1e9
        self._time_s = 0.0
        self._sampler = sampler
        self._stream = None
        start = (self._elapsed_s, 1 / self._period_s)
        recorded = self._simulation.background
        self._background = (
            RecordedBackground(*recorded, *start)
            if recorded
            else Background(self._sleeper, self.rng(0), *start)
        )
        if self._interference:
            self._interference.begin(self._elapsed_s)
        return self.rng(1)

    def play(self, samples: np.ndarray, start_ns: float) -> None:
        """Take frames × 2 of audio that leaves the DAC this long after the first conversion."""
        if self.run not in self._sounding_runs[-1:]:
            self._sounding_runs.append(self.run)
        if "no-audio" in self._faults:
            return
        for ear in (0, 1):
            sound = samples[:, ear]
            if len(loud := np.flatnonzero(sound != 0)):
                self._couple(
                    ear, sound[loud[0] : loud[-1] + 1], start_ns + loud[0] * 1e9 / AUDIO_RATE_HZ
                )
        if self._stream and not self._stream.goes_on_at(start_ns):
            self._answer(self._stream, last=True)
        if not self._stream:
            self._stream = Stream(start_ns)
            self._patient.rest()
            if self._interference:
                self._interference.pause()
        self._stream.add(samples, start_ns)

    def convert(self, count: int) -> np.ndarray | None:
        end_s = self._time_s + count * self._period_s
        # Every other run with sound is hit, so that starting again gets somewhere.
        unlucky = self.run in self._sounding_runs[-1:] and len(self._sounding_runs) % 2 == 1
        if "chip-reset" in self._faults and unlucky and end_s > _RESET_AT_S:
            return None
        if self._stream:
            self._answer(self._stream, last=self._stream.end_ns / 1e9 < end_s + _DRY_S)
        uv = self._sampler.take(count)
        uv[:2] += self._noise_uv(count)
        self._time_s = end_s
        if self._lead_is_off():
            uv[1] = 1e6  # a floating input drifts to the rail
        return uv

    def electrodes_kohm(self) -> dict[str, float]:
        if self._setup == "dummy-load":
            return dict.fromkeys(("vertex", "left", "right", "ground"), _DUMMY_LOAD_KOHM)
        vertex_kohm, left_kohm, right_kohm = self._share * self._patient.impedances_kohm
        if "high-impedance" in self._faults:
            left_kohm = _HIGH_IMPEDANCE_KOHM
        ground_kohm = _LOOSE_KOHM if "loose-ground" in self._faults else 2.0
        return {
            "vertex": vertex_kohm,
            "left": left_kohm,
            "right": right_kohm,
            "ground": ground_kohm,
        }

    def _noise_uv(self, count: int) -> np.ndarray:
        stretch = (self._elapsed_s + self._time_s, count, self._period_s)
        uv = np.zeros((2, count))
        if self._setup != "dummy-load":
            uv += self._background.take(count)
            if self._faulty_hum or not self._simulation.background:
                uv += self._hum.at(*stretch)
            if not self._simulation.background:
                uv += self._offsets_uv
            uv *= self._share
        if self._interference:
            uv += self._interference.at(*stretch)
        return uv

    def _lead_is_off(self) -> bool:
        if "lead-off" not in self._faults or not self._sounding_runs:
            return False
        runs_since = self.run - self._sounding_runs[0]
        return self._time_s > _LEAD_OFF_AT_S if runs_since == 0 else runs_since <= _LEAD_OFF_RUNS

    def _couple(self, ear: int, sound: np.ndarray, start_ns: float) -> None:
        """The electrical paths: the loop-back wire, and the transducer's field at the electrode."""
        gains = {2 + ear: self._wiring.loopback_full_scale_v * 1e6}
        if "stimulus-artifact" in self._faults:
            # Large at any level, and a little lopsided, so that alternation leaves some behind.
            picked_up = np.tanh(sound * 1e4)
            self._sampler.add({ear: _FAULTY_ARTIFACT_UV}, picked_up + 0.03 * picked_up**2, start_ns)
        else:
            gains[ear] = _ARTIFACT_UV_PER_FULL_SCALE
        self._sampler.add(gains, sound, start_ns)

    def _answer(self, stream: Stream, *, last: bool) -> None:
        """Add what the sounds played so far evoke, in the patient and in the equipment."""
        sounds = stream.sounds(last=last)
        if self._setup == "normal":
            settled_frame = math.inf if last else stream.settled_frame
            if evoked := summed(self._patient.respond(sounds, stream.noise_rms, settled_frame)):
                first, uv = evoked
                self._add(stream, (first, self._share * uv), self._wiring.tube_delay_ms)
        if self._pickup_uv is not None:
            starts = (round(sound.zero_frame) for ear in sounds for sound in ear)
            if picked_up := summed((frame, self._pickup_uv) for frame in starts):
                self._add(stream, picked_up, 0.0)
        if self._interference:
            now_s = self._elapsed_s + self._time_s
            for ear, own in enumerate(sounds):
                for frame, shape, _ in own:
                    # A masker's bursts are told from the stimuli by their length.
                    train = (ear, shape.sound, bool(shape.lasts_ms))
                    self._interference.notice(train, stream.time_ns(frame) / 1e9, now_s)
        if last:
            self._stream = None

    def _add(self, stream: Stream, response: Response, delay_ms: float) -> None:
        first, electrodes_uv = response
        for channel, uv in enumerate(electrodes_uv):
            self._sampler.add({channel: 1.0}, uv, stream.time_ns(first) + delay_ms * 1e6)
