"""Prints the CPU time in µs and the system calls of a frame, for the tree on PYTHONPATH.

It runs on this version and on the first release, whose modules lie elsewhere.
"""

import ctypes
import time
from pathlib import Path

from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.ring import FRAMES_READ, FRAMES_WRITTEN, Ring
from stimuli.trains import Train

try:
    from firmware_bridge.board import pi
    from firmware_bridge.board.ports import PERIOD_FRAMES, Write
    from firmware_bridge.board.service import Run, prepare, read_frames
except ImportError:
    from firmware_bridge.ports import PERIOD_FRAMES, Write
    from firmware_bridge.process import Run, prepare, read_frames

    from firmware_bridge import pi

_FRAMES = 16_000


def _shared(name):
    return ctypes.c_uint64.in_dll(ctypes.CDLL(None), name)


class _SoundCard:
    """It is called once in 186 frames, and alike by both versions."""

    def __init__(self, *_):
        self._written, self._now_ns = 0, _shared("last_edge_ns")

    def set_volume(self):
        pass

    def write(self, period):
        self._written += PERIOD_FRAMES
        return Write.DONE

    def position(self):
        return self._written - self._now_ns.value * 44_100 // 10**9, self._now_ns.value


def main() -> None:
    pi.Alsa, pi.claim_real_time = _SoundCard, list
    # The chip is /dev/null, whose name gives no number.
    pi.Path = lambda _: Path("gpiochip0")
    config, ring = BridgeConfig(wiring=Wiring(gpio_chip="/dev/null")), Ring.create()

    def take_frames():
        ring.counters[FRAMES_READ] = ring.counters[FRAMES_WRITTEN]
        return ring.counters[FRAMES_READ] < _FRAMES

    with pi.open_pi(config.wiring) as ports:
        player, _ = prepare(Run(8000, train=Train("left", 35, 1000 / 52.2)), ring, ports, config)
        calls, speed_hz = _shared("system_calls"), config.wiring.spi_speed_hz
        calls.value, began_ns = 0, time.thread_time_ns()
        read_frames(ports, ring, player, take_frames, frame_bytes=27, speed_hz=speed_hz)
        frames = ring.counters[FRAMES_WRITTEN]
        print((time.thread_time_ns() - began_ns) / 1000 / frames, calls.value / frames)


if __name__ == "__main__":
    main()
