"""The serial line to HackEEG's firmware: commands and replies in JSON lines, binary samples."""

import errno
import json
import os
import re
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import serial

from firmware_bridge.board.ports import Clock
from firmware_bridge.errors import SIM_HINT, BoardBusyError, DeviceError

_MARK = bytes.fromhex("82 A1 43 CC C8 A1 44 C4")
# The mark, and a byte that counts those that follow.
SAMPLE_HEADER_BYTES = len(_MARK) + 1
_SAMPLES = re.compile(
    b"|".join(b"(?:%s.{%d})+" % (re.escape(_MARK + bytes([size])), size) for size in (35, 29, 23)),
    re.DOTALL,
)
_REPLY = re.compile(rb'\{"STATUS_CODE"[ -~]*\r?\n')
_NEXT = re.compile(re.escape(_MARK) + rb'|\{"STATUS_CODE"')
_LONGEST_MESSAGE_BYTES = 256
# The kernel holds 4 kB for a terminal, which at 16 kSPS is 5.8 ms. After that frames are missed.
_POLL_S = 0.002
_READ_BYTES = 4096
# The firmware takes 3 s to start, and over 1 s to reset the chip.
_START_S, _REPLY_S, _QUIET_S = 8.0, 4.0, 0.1
_OK = 200


class Link:
    """After a fault the next command opens the port again, so plugging it back in is enough."""

    def __init__(self, path: str, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._port: serial.Serial | None = None
        self._unparsed = b""
        self._replies: deque[dict[str, Any]] = deque()
        self._samples: deque[bytes] = deque()
        self.arrived_ns = 0

    def connect(self) -> None:
        """The firmware may be starting, or in any mode, or still streaming to a host that died."""
        try:
            self._port = serial.Serial(self._path, timeout=0, write_timeout=1, exclusive=True)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EBUSY):
                raise BoardBusyError(
                    f"Another program is using the board: {self._path} is taken. Close it."
                ) from error
            raise DeviceError(
                f"No board: {self._path} does not open. Plug HackEEG in by the Due's native USB "
                "port, and check serial_port in settings.toml and that this user is in the group "
                f"dialout. {SIM_HINT}"
            ) from error
        self._replies.clear()
        for _ in range(round(_START_S / (5 * _QUIET_S))):
            # Text mode understands only the first of these lines, and the others only the second.
            self._write(b"\r\njsonlines\r\n" + _line("sdatac"))
            if self._await(self._replies, 5 * _QUIET_S):
                break
        else:
            self._fail(
                f"HackEEG does not answer on {self._path}. Check that its firmware is flashed, "
                "and that the shield is seated and powered: with no ADS1299 it never answers."
            )
        while self._await(self._replies, _QUIET_S):
            self._replies.clear()
        self.ask("messagepack")

    def close(self) -> None:
        if self._port:
            with suppress(OSError):
                self._port.close()
        self._port, self._unparsed = None, b""

    def ask(self, command: str, *parameters: int) -> int:
        """Returns the byte that the reply carries, or 0."""
        if not self._port:
            if self.arrived_ns and not Path(self._path).exists():
                self._unplugged()
            self.connect()
        self._replies.clear()
        self._write(_line(command, *parameters))
        if not self._await(self._replies, _REPLY_S):
            self._fail(f"HackEEG has stopped answering `{command}`. Unplug it and plug it back in.")
        reply = self._replies.popleft()
        data = reply.get("DATA", 0)
        if reply["STATUS_CODE"] != _OK or data not in range(256):
            raise DeviceError(
                f"HackEEG refuses `{command}` ({reply['STATUS_CODE']} {reply.get('STATUS_TEXT')}). "
                "Check that it has an ADS1299 with 8 channels, and the firmware v0.3.0."
            )
        return int(data)

    def samples(self, timeout_s: float) -> bytes | None:
        """The next whole samples, end to end and all of one size."""
        return self._samples.popleft() if self._await(self._samples, timeout_s) else None

    def forget_samples(self) -> None:
        self._samples.clear()

    def _await(self, queue: deque[Any], timeout_s: float) -> bool:
        for _ in range(round(timeout_s / _POLL_S)):
            if queue:
                break
            self._clock.sleep(_POLL_S)
            self._receive()
        return bool(queue)

    def _receive(self) -> None:
        data = self._unparsed + (part := self._read())
        while len(part) > _READ_BYTES // 2:
            data += (part := self._read())
        self.arrived_ns = self._clock.now_ns()
        self._unparsed = data[self._parse(data) :]

    def _read(self) -> bytes:
        assert self._port
        try:
            # The bare call costs half as much, but only pyserial's tells silence from a hang-up.
            return os.read(self._port.fileno(), _READ_BYTES) or self._port.read(_READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            self._unplugged()

    def _parse(self, data: bytes) -> int:
        """Returns how much is done with. What is neither sample nor reply is passed over."""
        at = 0
        while start := _NEXT.search(data, at):
            at = start.start()
            if found := _SAMPLES.match(data, at):
                self._samples.append(found[0])
            elif found := _REPLY.match(data, at):
                with suppress(ValueError):
                    self._replies.append(json.loads(found[0]))
            elif len(data) - at < _LONGEST_MESSAGE_BYTES and not _NEXT.search(data, at + 1):
                return at
            at = found.end() if found else at + 1
        return max(at, len(data) - _LONGEST_MESSAGE_BYTES)

    def _write(self, data: bytes) -> None:
        assert self._port
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            pass  # it is not reading, which the missing reply will tell
        except OSError:
            self._unplugged()

    def _unplugged(self) -> NoReturn:
        self._fail(
            f"HackEEG was unplugged, or lost its power ({self._path}). "
            "Check its USB cable and its battery, and start again."
        )

    def _fail(self, message: str) -> NoReturn:
        self.close()
        raise DeviceError(message) from None


def _line(command: str, *parameters: int) -> bytes:
    fields = {"COMMAND": command} | ({"PARAMETERS": parameters} if parameters else {})
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"
