"""The emulated board behind the four stand-in modules. It lives in the bridge process.

Only the kernel's part is replaced besides: the clock, and the requests for real time.
"""

import ctypes
import errno
import fcntl
import json
import os
import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from firmware_bridge.board import pi, realtime
from firmware_bridge.config import Wiring
from firmware_bridge.sim.hardware.arduino import Arduino
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.simulation import Simulation

FOLDER = Path(os.environ["WAVEFIVE_TEST_BENCH"])
_setup = json.loads((FOLDER / "setup.json").read_text())
_simulation = _setup["simulation"] | {"faults": frozenset(_setup["simulation"].get("faults", ()))}
if waveform := _simulation.get("waveform"):
    _simulation["waveform"] = tuple(np.array(waveform))

quirks = set(_setup["quirks"])
wiring = Wiring(**_setup["wiring"])
board = Board(Simulation(**_simulation), wiring)
drdy = None
# timestamp_ns, id, offset, seqno, line_seqno and padding, from linux/gpio.h.
EVENT = struct.Struct("=QIIII24x")
app_pid = os.getppid()
orphaned_ns = None


class EdgeQueue:
    """Nothing runs while the bridge blocks, so each edge is queued when the read before it ends."""

    def __init__(self, fd, size):
        self._fd, self._size = fd, size
        self._seqno = self.woken_ns = 0

    def queue_next(self):
        global orphaned_ns
        if "watch-app" in quirks and not orphaned_ns and os.getppid() != app_pid:
            orphaned_ns = board.clock.ns
        now_ns, edge = board.clock.ns, board.wait_ready(0)
        self.woken_ns, board.clock.ns = board.clock.ns, now_ns
        if edge:
            seqno, ready_ns = edge
            missed, self._seqno = seqno - self._seqno - 1, seqno
            # The edges that nobody waited for come first, less the oldest if there are too many.
            events = [
                EVENT.pack(ready_ns - round(back * board.chip.period_ns), 2, 0, 0, seqno - back)
                for back in range(min(missed, self._size - 1), -1, -1)
            ]
            os.write(self._fd, b"".join(events))


def log(event, **facts):
    with (FOLDER / "events.jsonl").open("a") as file:
        print(json.dumps({"event": event, **facts}), file=file)


def claim_line(offset):
    """The kernel gives a line to one holder, across processes. None if it is taken."""
    holder = (FOLDER / f"line-{offset}").open("a")
    try:
        fcntl.flock(holder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder.close()
        return None
    return holder


def _set_scheduler(pid, policy, param):
    if "unprivileged" in quirks:
        raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))
    log("scheduler", fifo=policy == os.SCHED_FIFO, priority=param.sched_priority)


def _mlockall(flags):
    if "unprivileged" in quirks:
        ctypes.set_errno(errno.ENOMEM)
        return -1
    log("mlockall", flags=flags)
    return 0


if "fast-clock" in quirks:
    board.chip._clock_error = 0.04
if "very-late" in quirks:
    board.sound_card.late_ms = 100
pi._Clock = lambda: board.clock
if _simulation.get("board") == "hackeeg":
    arduino = Arduino(board, unplugs="unplugs" in quirks)
    (FOLDER / "tty").unlink(missing_ok=True)
    (FOLDER / "tty").symlink_to(arduino.path)
    pi._Clock = lambda: arduino
os.sched_setscheduler = _set_scheduler
realtime.ctypes = SimpleNamespace(
    CDLL=lambda *_, **__: SimpleNamespace(mlockall=_mlockall), get_errno=ctypes.get_errno
)
