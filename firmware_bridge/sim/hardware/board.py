"""Wires the emulated parts together, and gives them the Pi's ports."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from firmware_bridge.board.ports import AudioOut, Edge, Ports
from firmware_bridge.config import Wiring
from firmware_bridge.sim.hardware.chip import Chip, Parts
from firmware_bridge.sim.hardware.clock import VirtualClock
from firmware_bridge.sim.hardware.soundcard import SoundCard
from firmware_bridge.sim.hardware.timing import COSTS, Processor, TimedAudio
from firmware_bridge.sim.scene import Scene
from firmware_bridge.simulation import Simulation

ARDUINO_SPI_HZ = 10_500_000

_USUAL_CLOCK_ERROR = 0.001
_WORST_CLOCK_ERROR = 0.005
_CRYSTAL_ERROR = 50e-6
_SLOW_CHIP_ERROR = -0.8
_CURRENT_ERROR = 0.2
_LATE_AUDIO_MS = 30.0


class Board:
    """The SPI and GPIO ports. The TTL output is wired to the chip's GPIO1."""

    def __init__(self, simulation: Simulation, wiring: Wiring) -> None:
        self._simulation = simulation
        faults = set[str](simulation.faults)
        rng = np.random.default_rng([simulation.seed, 3])
        adc_error, dac_error, current_error = rng.uniform(-1, 1, 3)
        if "slow-chip" in faults:
            adc_error = _SLOW_CHIP_ERROR
        elif "clock-drift" in faults:
            adc_error = np.sign(adc_error) * _WORST_CLOCK_ERROR
        else:
            adc_error *= _USUAL_CLOCK_ERROR
        self.clock = VirtualClock(simulation.realtime)
        self.scene = Scene(simulation, wiring)
        if simulation.board == "ideal":
            parts = Parts(4, wiring.loopback_tau_us, lead_kohm=wiring.series_kohm)
        else:
            current_share = 1 + _CURRENT_ERROR * float(current_error)
            parts = Parts(8, 49.0, input_kohm=4.99, input_nf=4.7, current_share=current_share)
        self.chip = Chip(self.clock, self.scene, float(adc_error), parts)
        costs = COSTS.get(simulation.board)
        self._processor = Processor(self.clock, costs) if costs else None
        self.sound_card = SoundCard(
            self.clock,
            self.chip,
            self.scene,
            clock_error=float(dac_error) * _CRYSTAL_ERROR,
            starves="audio-underrun" in faults,
            late_ms=_LATE_AUDIO_MS * ("late-audio" in faults),
        )
        speed_hz = ARDUINO_SPI_HZ if simulation.board == "hackeeg" else wiring.spi_speed_hz
        self._read_ns = parts.frame_bytes * 8 * 10**9 // speed_hz
        self._stall_run = -1
        self._frames_to_stall = 0
        # Bound directly, since these two are called for every frame.
        self.transfer = _unanswered if "dead-chip" in faults else self.chip.transfer
        self.wait_ready = self._wait_busy if "dropped-frames" in faults else self.chip.wait_ready

    @contextmanager
    def edges(self, timeout_s: float) -> Iterator[Callable[[], Edge | None]]:
        wait = partial(self.wait_ready, timeout_s)
        yield self._processor.waiting(wait, self.scene.rng(100)) if self._processor else wait

    def frame_reader(self, frame_bytes: int, speed_hz: int) -> Callable[[], bytes]:
        read = partial(self.transfer, bytes(frame_bytes), speed_hz)
        if not self._processor:
            return read
        return self._processor.reading(read, frame_bytes, speed_hz, self.scene.rng(101))

    def forget_edges(self) -> None:
        """The emulated chip keeps none."""

    def set_reset(self, high: bool) -> None:
        self.chip.set_reset(high)

    def set_ttl(self, high: bool) -> None:
        if self._processor:
            self._processor.set_ttl()
        self.chip.gpio1 = high

    def ports(self) -> Ports:
        audio: AudioOut = self.sound_card
        if self._processor:
            audio = TimedAudio(audio, self._processor)
        return Ports(spi=self, gpio=self, audio=audio, clock=self.clock, arrange=self.scene.arrange)

    def _wait_busy(self, timeout_s: float) -> Edge | None:
        """Now and then the CPU is elsewhere, and the chip overwrites what was not read."""
        loss, burst = self._simulation.frame_loss, self._simulation.frame_loss_burst
        stall_chance = min(loss / (1 - loss) / burst, 1.0)
        if self._stall_run != self.scene.run:
            self._stall_run, self._rng = self.scene.run, self.scene.rng(3)
            self._frames_to_stall = self._rng.geometric(stall_chance)
        if self._frames_to_stall == 0:
            self._frames_to_stall = self._rng.geometric(stall_chance)
            lost = self._rng.geometric(1 / burst)
            if self._processor:
                # A slow reader that came back between two frames would lose more than was asked.
                for _ in range(lost):
                    self.chip.wait_ready(0)
            else:
                # Back too late to read the last lost frame whole, and in time for the next.
                frames = lost + 1 + self._rng.random()
                self.clock.ns += round(frames * self.chip.period_ns) - 2 * self._read_ns
        self._frames_to_stall -= 1
        return self.chip.wait_ready(timeout_s)


def _unanswered(data: bytes, speed_hz: int) -> bytes:
    return bytes(len(data))
