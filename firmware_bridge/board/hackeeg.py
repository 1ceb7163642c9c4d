"""HackEEG's Arduino firmware as the chip's SPI and GPIO ports, over USB.

The Arduino meets each frame's deadline and stamps it. The chip's driver and the read loop are
those of the direct path: opcodes become the firmware's commands, and its samples become edges.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from firmware_bridge.board.ads1299 import Command
from firmware_bridge.board.hackeeg_link import SAMPLE_HEADER_BYTES, Link
from firmware_bridge.board.ports import AudioOut, Clock, Edge, Ports, Write

# The stamp comes before the read, which takes about this long.
_READ_NS = 25_000
# The START pin is held high, so a chip that resets itself goes on, at 250 samples a second.
_RESET_STEP_US, _RESET_STEPS = 3500, 10
# More than two crystals drift apart.
_DRIFT = 200e-6


def hackeeg_ports(link: Link, audio: AudioOut, host_clock: Clock) -> Ports:
    front_end = _FrontEnd(link, host_clock)
    return Ports(front_end, front_end, _Retimed(audio, front_end), front_end)


class _FrontEnd:
    """Also the clock of the edges, which is the Arduino's and stands at the newest frame."""

    def __init__(self, link: Link, host_clock: Clock) -> None:
        self._link, self._host_clock = link, host_clock
        self.can_wait = host_clock.can_wait
        self.behind_host_ns = 0
        self._read_ns = 0
        self._frame = b""

    def now_ns(self) -> int:
        return self._read_ns

    def sleep(self, seconds: float) -> None:
        self._host_clock.sleep(seconds)

    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        opcode, address = data[0] & 0xE0, data[0] & 0x1F
        if opcode == Command.RREG:
            return bytes([0, 0, self._link.ask("rreg", address)])
        if opcode == Command.WREG:
            self._link.ask("wreg", address, data[2])
        else:
            self._link.ask(Command(data[0]).name.lower())
        return bytes(len(data))

    def frame_reader(self, frame_bytes: int, speed_hz: int) -> Callable[[], bytes]:
        return lambda: self._frame

    def set_reset(self, high: bool) -> None:
        if high:
            self._link.ask("reset")

    def set_ttl(self, high: bool) -> None:
        """No wire joins the Pi to the board."""

    def forget_edges(self) -> None:
        self._link.forget_samples()

    @contextmanager
    def edges(self, timeout_s: float) -> Iterator[Callable[[], Edge | None]]:
        yield self._edges(timeout_s).__next__

    def _edges(self, timeout_s: float) -> Iterator[Edge | None]:
        """The firmware's counter skips nothing when frames are missed, so only the stamps count."""
        number = ready_ns = slow_steps = 0
        last_us = None
        while batch := self._link.samples(timeout_s):
            sample = _layout(batch[SAMPLE_HEADER_BYTES - 1])
            if last_us is None:
                last_us, self.behind_host_ns = sample.unpack_from(batch)[0], 2**62
            # USB only ever delays, so the soonest arrival shows best how the two clocks stand.
            span_ns = (sample.unpack_from(batch, -sample.size)[0] - last_us) % 2**32 * 1000
            self.behind_host_ns = min(
                self._link.arrived_ns - ready_ns - span_ns,
                self.behind_host_ns + round(span_ns * _DRIFT),
            )
            for stamp_us, self._frame in sample.iter_unpack(batch):
                step_us, last_us = (stamp_us - last_us) & 0xFFFFFFFF, stamp_us
                slow_steps = slow_steps + 1 if step_us > _RESET_STEP_US else 0
                if slow_steps > _RESET_STEPS:
                    yield None
                number += 1
                ready_ns += step_us * 1000
                self._read_ns = ready_ns + _READ_NS
                yield number, ready_ns
        yield None


@cache
def _layout(payload_bytes: int) -> struct.Struct:
    """The stamp, then after the counter the chip's frame."""
    return struct.Struct(f"<{SAMPLE_HEADER_BYTES}xI4x{payload_bytes - 8}s")


class _Retimed:
    """The sound card, with its position on the Arduino's clock."""

    def __init__(self, audio: AudioOut, front_end: _FrontEnd) -> None:
        self._audio, self._front_end = audio, front_end

    def set_volume(self) -> None:
        self._audio.set_volume()

    def write(self, period: bytes) -> Write:
        return self._audio.write(period)

    def position(self) -> tuple[int, int]:
        waiting, host_ns = self._audio.position()
        return waiting, host_ns - self._front_end.behind_host_ns

    def stop(self) -> None:
        self._audio.stop()
