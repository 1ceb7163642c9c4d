"""Wires the emulated parts together, and gives them the Pi's ports."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from firmware_bridge.board.ports import Ports
from firmware_bridge.config import Wiring
from firmware_bridge.sim.hardware.chip import Chip
from firmware_bridge.sim.hardware.clock import VirtualClock
from firmware_bridge.sim.hardware.soundcard import SoundCard
from firmware_bridge.sim.scene import Scene
from firmware_bridge.simulation import Simulation

_USUAL_CLOCK_ERROR = 0.001
_WORST_CLOCK_ERROR = 0.005
_CRYSTAL_ERROR = 50e-6
_LATE_AUDIO_MS = 30.0


class Board:
    """The SPI and GPIO ports. The TTL output is wired to the chip's GPIO1."""

    def __init__(self, simulation: Simulation, wiring: Wiring) -> None:
        self._simulation = simulation
        faults = simulation.faults
        adc_error, dac_error = np.random.default_rng([simulation.seed, 3]).uniform(-1, 1, 2)
        if "clock-drift" in faults:
            adc_error = np.sign(adc_error) * _WORST_CLOCK_ERROR
        else:
            adc_error *= _USUAL_CLOCK_ERROR
        self.clock = VirtualClock(simulation.realtime)
        self.scene = Scene(simulation, wiring)
        self.chip = Chip(self.clock, self.scene, float(adc_error), wiring)
        self.sound_card = SoundCard(
            self.clock,
            self.chip,
            self.scene,
            clock_error=float(dac_error) * _CRYSTAL_ERROR,
            starves="audio-underrun" in faults,
            late_ms=_LATE_AUDIO_MS * ("late-audio" in faults),
        )
        self._read_ns = 15 * 8 * 10**9 // wiring.spi_speed_hz
        self._stall_run = -1
        self._frames_to_stall = 0
        # Bound directly, since these two are called for every frame.
        self.transfer = _unanswered if "dead-chip" in faults else self.chip.transfer
        self.wait_ready = self._wait_busy if "dropped-frames" in faults else self.chip.wait_ready

    def forget_edges(self) -> None:
        """The emulated chip keeps none."""

    def set_reset(self, high: bool) -> None:
        self.chip.set_reset(high)

    def set_ttl(self, high: bool) -> None:
        self.chip.gpio1 = high

    def ports(self) -> Ports:
        return Ports(
            spi=self, gpio=self, audio=self.sound_card, clock=self.clock, arrange=self.scene.arrange
        )

    def _wait_busy(self, timeout_s: float) -> tuple[int, int] | None:
        """Now and then the CPU is elsewhere, and the chip overwrites what was not read."""
        loss, burst = self._simulation.frame_loss, self._simulation.frame_loss_burst
        stall_chance = min(loss / (1 - loss) / burst, 1.0)
        if self._stall_run != self.scene.run:
            self._stall_run, self._rng = self.scene.run, self.scene.rng(3)
            self._frames_to_stall = self._rng.geometric(stall_chance)
        if self._frames_to_stall == 0:
            self._frames_to_stall = self._rng.geometric(stall_chance)
            # Back too late to read the last of the lost frames whole, and in time for the next.
            frames = self._rng.geometric(1 / burst) + 1 + self._rng.random()
            self.clock.ns += round(frames * self.chip.period_ns) - 2 * self._read_ns
        self._frames_to_stall -= 1
        return self.chip.wait_ready(timeout_s)


def _unanswered(data: bytes, speed_hz: int) -> bytes:
    return bytes(len(data))


@contextmanager
def open_simulated(simulation: Simulation, wiring: Wiring) -> Iterator[Ports]:
    yield Board(simulation, wiring).ports()
