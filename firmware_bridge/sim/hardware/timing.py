"""What reading a frame costs on a Pi, while the chip goes on. All the times are estimates."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from firmware_bridge.board.ports import AudioOut, Edge, Write
from firmware_bridge.sim.hardware.clock import VirtualClock
from firmware_bridge.simulation import SimBoard


class Costs(NamedTuple):
    """Ranges in µs. `stalls` are (times a second, mean length in µs)."""

    wake_us: tuple[float, float]
    python_us: tuple[float, float]
    stalls: tuple[tuple[float, float], ...]


# From the kernel's sources and others' reports. No distribution of stalls is published, so those
# are a guess: short ones for the timer's tick and other interrupts, and a rare long one.
COSTS: dict[SimBoard, Costs] = {
    "pi4": Costs((20, 45), (25, 35), ((50, 40), (0.3, 500))),
    "pi5": Costs((10, 25), (10, 20), ((50, 20), (0.3, 250))),
}
_TRANSFER_US = (18, 20)
# For a longer transfer the kernel does not poll, but sleeps until an interrupt.
_POLLED_BYTES_PER_HZ = 1 / 300_000
# Each as a multiple of a frame's Python.
_TTL, _AUDIO_WRITE, _AUDIO_POSITION = 0.6, 2.0, 1.0
_DRAWS = 4099


class Processor:
    """Moves the virtual clock on by what each call would take."""

    def __init__(self, clock: VirtualClock, costs: Costs) -> None:
        self._clock, self._costs = clock, costs

    def waiting(
        self, wait_ready: Callable[[], Edge | None], rng: np.random.Generator
    ) -> Callable[[], Edge | None]:
        clock = self._clock
        wakes_ns, pythons_ns = _draws(rng, self._costs.wake_us), _draws(rng, self._costs.python_us)
        stalls = self._stalls(rng)
        stall_at_ns, stall_ns = next(stalls)

        def wait() -> Edge | None:
            nonlocal stall_at_ns, stall_ns
            while clock.ns >= stall_at_ns:
                clock.ns += stall_ns
                stall_at_ns, stall_ns = next(stalls)
            asked_ns = clock.ns
            edge = wait_ready()
            # An edge that is already there needs no waking.
            clock.ns += next(pythons_ns) + (next(wakes_ns) if clock.ns > asked_ns else 0)
            return edge

        return wait

    def reading(
        self, read: Callable[[], bytes], frame_bytes: int, speed_hz: int, rng: np.random.Generator
    ) -> Callable[[], bytes]:
        clock, overheads_ns = self._clock, _draws(rng, _TRANSFER_US)
        extra_ns = frame_bytes * 10**9 // speed_hz  # a byte takes nine clocks
        if frame_bytes >= speed_hz * _POLLED_BYTES_PER_HZ:
            extra_ns += round(500 * sum(self._costs.wake_us))

        def timed_read() -> bytes:
            clock.ns += next(overheads_ns) + extra_ns
            return read()

        return timed_read

    def set_ttl(self) -> None:
        self.work(_TTL)

    def work(self, frames: float) -> None:
        self._clock.ns += round(frames * 500 * sum(self._costs.python_us))

    def _stalls(self, rng: np.random.Generator) -> Iterator[tuple[int, int]]:
        per_s, mean_us = np.array(self._costs.stalls).T
        while True:
            kind = rng.choice(len(per_s), p=per_s / per_s.sum())
            at_ns = self._clock.ns + rng.exponential(1e9 / per_s.sum())
            yield round(at_ns), round(rng.exponential(1000 * mean_us[kind]))


class TimedAudio:
    """A sound card whose calls keep the processor from the chip."""

    def __init__(self, audio: AudioOut, processor: Processor) -> None:
        self._audio, self._processor = audio, processor

    def set_volume(self) -> None:
        self._audio.set_volume()

    def stop(self) -> None:
        self._audio.stop()

    def write(self, period: bytes) -> Write:
        self._processor.work(_AUDIO_WRITE)
        return self._audio.write(period)

    def position(self) -> tuple[int, int]:
        self._processor.work(_AUDIO_POSITION)
        return self._audio.position()


def _draws(rng: np.random.Generator, range_us: tuple[float, float]) -> Iterator[int]:
    return itertools.cycle((1000 * rng.uniform(*range_us, _DRAWS)).astype(int).tolist())
