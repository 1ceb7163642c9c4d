"""The emulated board behind the four stand-in modules. It lives in the bridge process.

Only the kernel's part is replaced besides: the clock, and the requests for real time.
"""

import ctypes
import errno
import fcntl
import json
import os
from collections import deque
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from firmware_bridge.board import pi, realtime
from firmware_bridge.config import Wiring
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
edges = deque()
app_pid = os.getppid()
orphaned_ns = None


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
pi._Clock = lambda: board.clock
os.sched_setscheduler = _set_scheduler
realtime.ctypes = SimpleNamespace(
    CDLL=lambda *_, **__: SimpleNamespace(mlockall=_mlockall), get_errno=ctypes.get_errno
)
