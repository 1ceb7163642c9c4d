"""The real program on a pseudo-terminal, as an operator meets it."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path
from typing import Self


class Terminal:
    def __init__(self, folder: Path, *arguments: str, term: str = "xterm-256color") -> None:
        self._ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
        self.process = subprocess.Popen(
            [Path(sys.executable).with_name("wavefive"), *arguments],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=os.environ | {"WAVEFIVE_DATA_DIR": str(folder), "TERM": term},
            start_new_session=True,
        )
        os.close(theirs)
        self.written = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def hang_up(self) -> None:
        if self._ours >= 0:
            os.close(self._ours)
            self._ours = -1

    def press(self, keys: str, until: str, timeout_s: float = 120) -> float:
        """Returns the seconds until the program has written `until`."""
        self.idle(0)
        self.written, started = b"", time.perf_counter()
        os.write(self._ours, keys.encode())
        self.wait_for(until, timeout_s)
        return time.perf_counter() - started

    def wait_for(self, words: str, timeout_s: float = 120) -> None:
        deadline = time.monotonic() + timeout_s
        while words.encode() not in self.written:
            if time.monotonic() > deadline or self._read(1) == b"":
                raise TimeoutError(f"No {words!r} in {self.written[-2000:]!r}")

    def idle(self, seconds: float) -> None:
        """Goes on reading, as a terminal does."""
        deadline = time.monotonic() + seconds
        while self._read(max(deadline - time.monotonic(), 0)):
            pass

    def exit_code(self, timeout_s: float = 120) -> int:
        self.idle(timeout_s)
        return self.process.wait(timeout_s)

    def _read(self, timeout_s: float) -> bytes | None:
        """None when nothing came in time, and nothing when the program has gone."""
        if not select.select([self._ours], [], [], timeout_s)[0]:
            return None
        try:
            data = os.read(self._ours, 1 << 16)
        except OSError:
            return b""
        self.written += data
        return data
