"""Stands in for spidev 3.8."""

import errno
import os
import random

import _bench as bench

_START = 0x08
_CS_HOLD_US = 2


class SpiDev:
    def __init__(self):
        self._is_open, self.mode, self.max_speed_hz = False, 0, 0
        self._random = random.Random(0)

    def open(self, bus, device):
        if (bus, device) != (bench.wiring.spi_bus, bench.wiring.spi_device):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        self._is_open, self.max_speed_hz = True, 125_000_000

    def close(self):
        self._is_open = False

    def xfer2(self, values, speed_hz=0, delay_usecs=0, bits_per_word=0, /):
        if not values or not all(isinstance(value, int) for value in values):
            raise TypeError("Non-Int/Long value in arguments")
        if len(values) > 4096:
            raise OverflowError("Argument list size exceeds 4096 bytes.")
        if not self._is_open or ("spi-fails" in bench.quirks and bench.board.clock.ns > 2e9):
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        reply = self._exchange(bytes(values), speed_hz or self.max_speed_hz, delay_usecs)
        if isinstance(values, list):
            values[:] = reply
            return values
        return tuple(reply) if isinstance(values, tuple) else list(reply)

    def _exchange(self, data, speed_hz, delay_usecs):
        board = bench.board
        if self.mode != 1 or speed_hz > 20_000_000 or delay_usecs < _CS_HOLD_US:
            return bytes(len(data))
        if bench.drdy:
            board.clock.ns = max(board.clock.ns, bench.drdy.woken_ns)
        reply = board.transfer(data, speed_hz)
        # After a run's last frame too, which leaves an edge that nobody reads.
        if bench.drdy and (data[0] == _START or len(data) >= 15):
            bench.drdy.queue_next()
        if len(data) == 15 and "dead-channel" in bench.quirks:
            return reply[:6] + bytes(3) + reply[9:]
        if len(data) == 15 and "noisy-channel" in bench.quirks:
            count = int.from_bytes(reply[3:6], signed=True) + self._random.randint(-400, 400)
            return reply[:3] + count.to_bytes(3, signed=True) + reply[6:]
        if data[0] == 0x26 and "stuck-register" in bench.quirks:
            return reply[:2] + b"\x61"
        return reply
