"""Tells systemd that a service is up and still turning (the sd_notify protocol)."""

import os
import socket
import time
from contextlib import suppress

# Far below any sensible WatchdogSec, so that its value need not be read.
_PING_INTERVAL_S = 0.5


class Watchdog:
    """It does nothing outside systemd. Ping from the working loop, so that a hang shows."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._next_ping = 0.0

    def ready(self) -> None:
        self._send(b"READY=1")

    def ping(self) -> None:
        if time.monotonic() >= self._next_ping:
            self._next_ping = time.monotonic() + _PING_INTERVAL_S
            self._send(b"WATCHDOG=1")

    def _send(self, state: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(state, socket.MSG_DONTWAIT, self._address)
