"""Stands in for rpi-lgpio 0.6."""

import os
from pathlib import Path

import _bench as bench

BOARD, BCM = 10, 11
OUT, IN = 0, 1
LOW, HIGH = 0, 1

# lgpio makes this pipe when it is imported. The tests may be root, for whom / is writable.
if Path.cwd() == Path("/"):
    raise FileNotFoundError(2, "No such file or directory", ".lgd-nfy-3")
os.mkfifo(".lgd-nfy0")

_mode = _chip = None
_outputs = {}


class error(Exception):
    """As lgpio's: neither a RuntimeError nor an OSError."""


def setmode(new_mode):
    global _mode, _chip
    _mode, _chip = new_mode, f"/dev/gpiochip{int(os.environ.get('RPI_LGPIO_CHIP', 0))}"


def setup(chanlist, direction, pull_up_down=20, initial=None):
    if _mode is None:
        raise RuntimeError("Please set pin numbering mode")
    if not (holder := bench.claim_line(chanlist)):
        raise error("GPIO busy")
    if direction == OUT:
        _outputs[chanlist] = holder
        bench.log("output", pin=chanlist)
        output(chanlist, initial)


def output(channel, value):
    if channel not in _outputs:
        raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
    if (_mode, _chip) != (BCM, bench.wiring.gpio_chip):
        return
    if channel == bench.wiring.reset_pin:
        bench.board.set_reset(bool(value))
    elif channel == bench.wiring.ttl_pin:
        bench.board.set_ttl(bool(value))


def cleanup(chanlist=None):
    while _outputs:
        _outputs.popitem()[1].close()
    bench.log("cleanup")
