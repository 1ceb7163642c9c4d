"""HackEEG's firmware v0.3.0 as a host sees it, at the far end of a real pseudo-terminal."""

import base64
import fcntl
import itertools
import json
import os
import random
import struct
import termios
import time
import tty
from contextlib import suppress

from firmware_bridge.sim.hardware.board import ARDUINO_SPI_HZ, Board

_START_UP_S, _RESET_S = 3.0, 1.2
_COMMAND_HZ = 2_000_000
_FRAME_BYTES = 27
_SAMPLE = struct.Struct(f"<9sII{_FRAME_BYTES}s")
_SAMPLE_HEADER = bytes.fromhex("82A143CCC8A144C423")
# What the host's kernel takes while its program does not read.
_HOST_BUFFER_BYTES = 4095
_USB_DELAY_NS = 300_000
# Its main loop notices a conversion up to this much later.
_LOOP_NS = 10_000
_CRYSTAL = 1 + 40e-6
_BOTH_CLOCKS_TICK_NS = 25_000_000
# micros() wraps every 71.6 minutes. Here it does so early in every exam.
_WRAPS_AT_S = 9.0
_UNPLUGGED_AFTER_NS = 3 * 10**9
_OPCODES = {"start": 0x08, "stop": 0x0A, "rdatac": 0x10, "sdatac": 0x11}
_TEXTS = {200: "Ok", 400: "Bad Request", 406: "Unrecognized command", 502: "No Active Channels"}


class Arduino:
    """It is also the host's clock: it runs while the host sleeps, so a seed gives one exam."""

    def __init__(self, board: Board, *, has_chip: bool = True, unplugs: bool = False) -> None:
        self._board, self._clock, self._chip = board, board.clock, board.chip
        self._has_chip, self._unplugs = has_chip, unplugs
        self.can_wait = board.clock.can_wait
        self.plug_in()

    def plug_in(self) -> None:
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)
        self._plugged_in, self._started = True, False
        self._mode, self._streaming, self._count = "text", False, 0
        self._heard, self._to_send = b"", bytearray()
        self._busy_until_ns = self._clock.ns + round(_START_UP_S * 1e9)
        self._after_busy = b""

    def unplug(self) -> None:
        if self._plugged_in:
            self._plugged_in = False
            os.close(self._ours)
            os.close(self._theirs)

    def now_ns(self) -> int:
        return self._clock.ns + _USB_DELAY_NS

    def sleep(self, seconds: float) -> None:
        end_ns = self._clock.ns + round(seconds * 1e9)
        if self._unplugs and self._board.sound_card.played_ns > _UNPLUGGED_AFTER_NS:
            self.unplug()
        if self._plugged_in and self._has_chip and self._clock.ns >= self._busy_until_ns:
            self._take_commands()
            if self._streaming:
                self._stream(end_ns)
            self._send()
        self._clock.ns = max(self._clock.ns, end_ns)

    def _take_commands(self) -> None:
        if not self._started:
            self._started, self._after_busy = True, b"Ready\r\n"
            self._set_up_chip()
        self._to_send += self._after_busy
        self._after_busy = b""
        with suppress(BlockingIOError):
            self._heard += os.read(self._ours, 4096)
        while b"\n" in self._heard and self._clock.ns >= self._busy_until_ns:
            line, _, self._heard = self._heard.partition(b"\n")
            if self._mode != "text":
                self._to_send += self._obey(line)
            elif line == b"jsonlines\r":
                self._mode = "jsonlines"
                self._to_send += _reply(200)
            elif line.strip():
                self._to_send += b"406 Error: Unrecognized command.\r\n\r\n"

    def _obey(self, line: bytes) -> bytes:
        try:
            fields = json.loads(line)
            command, parameters = fields["COMMAND"], [*fields.get("PARAMETERS", ()), 0, 0]
        except (ValueError, KeyError, TypeError):
            return _reply(400)
        first, second = parameters[:2]
        if command == "rreg":
            return _reply(200, DATA=self._spi(0x20 + first, 0, 0)[2])
        if command == "reset":
            self._set_up_chip()
            self._busy_until_ns = self._clock.ns + round(_RESET_S * 1e9)
            self._after_busy = _reply(200)
            return b""
        if command == "wreg":
            self._spi(0x40 + first, 0, second)
        elif command in _OPCODES:
            return self._control(command)
        elif command in ("text", "jsonlines", "messagepack"):
            self._mode = command
        elif command != "nop":
            return _reply(406)
        return _reply(200)

    def _control(self, command: str) -> bytes:
        """The START pin is high: samples flow from `rdatac` on, whatever `start` and `stop` say."""
        if command == "rdatac" and not self._streaming:
            if all(self._spi(0x25 + channel, 0, 0)[2] & 7 == 1 for channel in range(8)):
                return _reply(502)
            self._streaming = True
            # A run's stamps must not depend on how far the one before it ran ahead of the app.
            self._clock.ns = (self._clock.ns // _BOTH_CLOCKS_TICK_NS + 2) * _BOTH_CLOCKS_TICK_NS
            self._delays_ns = itertools.cycle(random.Random(0).choices(range(_LOOP_NS), k=1009))
            self._spi(_OPCODES["rdatac"])
            # Conversions that nobody reads are not worked out, so the emulated ones begin here.
            self._spi(_OPCODES["start"])
        elif command == "sdatac":
            self._streaming = False
            self._spi(_OPCODES["sdatac"])
        elif command == "start":
            self._count = 0
        return _reply(200)

    def _set_up_chip(self) -> None:
        """Leaves the chip's GPIO pins as outputs."""
        for command in ((0x06,), (_OPCODES["sdatac"],), (0x54, 0, 0)):
            self._spi(*command)

    def _stream(self, end_ns: int) -> None:
        clock, zeros = self._clock, bytes(_FRAME_BYTES)
        wait_ready, transfer = self._board.wait_ready, self._chip.transfer
        while clock.ns < end_ns:
            # A chip that has reset itself converts shorted inputs, 250 times a second.
            edge = wait_ready(0.004)
            clock.ns += next(self._delays_ns)
            # The stamp is of the read and not of DRDY, so it is late after a wait.
            micros = round((clock.ns - _WRAPS_AT_S * 1e9) * _CRYSTAL / 1000) % 2**32
            frame = transfer(zeros, ARDUINO_SPI_HZ) if edge else b"\xc0" + zeros[1:]
            if len(self._to_send) + _SAMPLE.size > _HOST_BUFFER_BYTES:
                continue  # blocked in a write, and the counter knows nothing of it
            sample = _SAMPLE.pack(_SAMPLE_HEADER, micros, self._count, frame)
            self._count += 1
            if self._mode != "messagepack":
                sample = b'{"C":200,"D":"%s"}\n' % base64.b64encode(sample[9:])
            self._to_send += sample

    def _send(self) -> None:
        if not self._to_send:
            return
        unread = self._unread_bytes()
        sent = os.write(self._ours, self._to_send[: max(_HOST_BUFFER_BYTES - unread, 0)])
        del self._to_send[:sent]
        # The kernel hands bytes across in its own time, which must not decide what the host sees.
        deadline = time.monotonic() + 1
        while self._unread_bytes() < unread + sent and time.monotonic() < deadline:
            time.sleep(0)

    def _unread_bytes(self) -> int:
        return int(struct.unpack("i", fcntl.ioctl(self._theirs, termios.FIONREAD, bytes(4)))[0])

    def _spi(self, *data: int) -> bytes:
        return self._chip.transfer(bytes(data), _COMMAND_HZ)


def _reply(code: int, **more: int) -> bytes:
    fields = {"STATUS_CODE": code, "STATUS_TEXT": _TEXTS[code], **more}
    return json.dumps(fields, separators=(",", ":")).encode() + b"\r\n"
