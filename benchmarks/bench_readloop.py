"""The read loop beside a bare one, on ports that take 30 µs a frame.

A frame is always ready, so neither loop can hide its work in waiting. Times are the thread's CPU
time: what another program takes from an ordinary process is not the loop's doing.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext

import numpy as np

from benchmarks.figure import Figure
from firmware_bridge.board.player import Player
from firmware_bridge.board.ports import PERIOD_FRAMES, Edge, Ports, Write
from firmware_bridge.board.readloop import read_frames
from firmware_bridge.limit import bounded_audio
from firmware_bridge.ring import FRAMES_READ, FRAMES_WRITTEN, Ring
from stimuli.levels import Calibration
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Mix, Train

_RATE_HZ = 16_000
_PERIOD_NS = 10**9 // _RATE_HZ
_TRANSFER_NS = 30_000
_FRAMES = 3 * _RATE_HZ
_FRAME = bytes(15)
_ROUNDS = 5
_TRAIN = Train("left", 70, 1000 / 52.2, noise_spl_db=40)


class _Ports:
    can_wait = False
    now_ns = staticmethod(time.monotonic_ns)

    def __init__(self) -> None:
        self.began_ns = memoryview(np.zeros(_FRAMES, np.int64))
        self.ended_ns = memoryview(np.zeros(_FRAMES, np.int64))
        self._edge = self._written = 0

    def edges(self, timeout_s: float) -> nullcontext[Callable[[], Edge | None]]:
        return nullcontext(self.wait_ready)

    def frame_reader(self, frame_bytes: int, speed_hz: int) -> Callable[[], bytes]:
        return self.read_frame

    def wait_ready(self) -> Edge | None:
        self._edge += 1
        return (self._edge, self._edge * _PERIOD_NS) if self._edge < _FRAMES else None

    def read_frame(self) -> bytes:
        self.began_ns[self._edge] = began_ns = time.thread_time_ns()
        while (now_ns := time.thread_time_ns()) < began_ns + _TRANSFER_NS:
            pass
        self.ended_ns[self._edge] = now_ns
        return _FRAME

    def set_ttl(self, high: bool) -> None:
        pass

    def write(self, period: bytes) -> Write:
        self._written += PERIOD_FRAMES
        return Write.DONE

    def position(self) -> tuple[int, int]:
        return self._written - self._edge * AUDIO_RATE_HZ // _RATE_HZ, self._edge * _PERIOD_NS


def _bare(port: _Ports) -> None:
    """Only the calls for a frame, so all of the audio and TTL work counts against the real loop."""
    wait_ready, read_frame = port.wait_ready, port.read_frame
    while wait_ready():
        read_frame()


def _real(port: _Ports) -> None:
    ports = Ports(port, port, port, port)
    with closing(Ring.create()) as ring:

        def take_frames() -> bool:
            ring.counters[FRAMES_READ] = ring.counters[FRAMES_WRITTEN]
            return True

        audio = bounded_audio(_TRAIN, Calibration(), infant=True)
        player = Player(ports, ring, Mix.of(_TRAIN), [audio], _RATE_HZ)
        read_frames(ports, ring, player, take_frames, frame_bytes=15, speed_hz=4_000_000)


def _timed(loop: Callable[[_Ports], None]) -> tuple[int, np.ndarray]:
    """The whole time, and each pause between two transfers in µs."""
    port = _Ports()
    loop(port)
    began_ns, ended_ns = np.array(port.began_ns[1:]), np.array(port.ended_ns[1:])
    return ended_ns[-1] - began_ns[0], (began_ns[1:] - ended_ns[:-1]) / 1000


def run() -> Iterator[Figure]:
    bare, real = zip(*((_timed(_bare), _timed(_real)) for _ in range(_ROUNDS)), strict=True)
    ratio = float(np.median([ours[0] / theirs[0] for ours, theirs in zip(real, bare, strict=True)]))
    yield Figure("Time over a bare loop's", "simulated", f"{ratio:.2f} ×", "1.2 ×", ratio <= 1.2)
    # A pause costs a frame when the next read can no longer end before the DRDY after it.
    slack_us = 2 * (_PERIOD_NS - _TRANSFER_NS) / 1000
    for name, rounds in (("Read loop", real), ("Bare loop", bare)):
        pauses_us = np.array([pauses for _, pauses in rounds])
        # The work is the same in each round, so what recurs at one frame is the loop's own.
        yield Figure(
            f"{name}: worst pause, and worst that recurs in every round",
            "simulated",
            f"{pauses_us.max():.0f} µs, {pauses_us.min(axis=0).max():.0f} µs",
        )
        yield Figure(
            f"{name}: pauses over the {slack_us:.0f} µs to spare at 16 kSPS",
            "simulated",
            f"{(pauses_us > slack_us).mean():.3%}",
        )
