"""Stands in for gpiod 2, and for the kernel's queue of edges behind it."""

import errno
import os
from dataclasses import dataclass
from typing import NamedTuple

import _bench as bench

from .line import Direction, Edge


@dataclass
class LineSettings:
    direction: Direction = Direction.AS_IS
    edge_detection: Edge = Edge.NONE


class EdgeEvent(NamedTuple):
    line_seqno: int
    timestamp_ns: int


def request_lines(path, config, consumer=None, event_buffer_size=None, output_values=None):
    if path != bench.wiring.gpio_chip:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
    [(offset, settings)] = config.items()
    if not (holder := bench.claim_line(offset)):
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
    wired = (offset, settings) == (
        bench.wiring.drdy_pin,
        LineSettings(Direction.INPUT, Edge.FALLING),
    )
    return LineRequest(holder, wired, min(event_buffer_size or 16, 1024))


class LineRequest:
    def __init__(self, holder, wired, queue_size):
        self._holder, self._wired, self._queue_size = holder, wired, queue_size
        self._seqno = 0

    def wait_edge_events(self, timeout=None):
        board = bench.board
        if not self._wired:
            bench.edges.clear()
        elif not bench.edges and (edge := board.wait_ready(timeout)):
            self._queue(*edge)
        elif bench.edges:
            self._seqno = bench.edges[-1][0]
        if "watch-app" in bench.quirks and not bench.orphaned_ns and os.getppid() != bench.app_pid:
            bench.orphaned_ns = board.clock.ns
        return bool(bench.edges)

    def read_edge_events(self, max_events=None):
        assert bench.edges, "the real call would block here for ever"
        count = min(max_events or 64, len(bench.edges))
        return [EdgeEvent(*bench.edges.popleft()) for _ in range(count)]

    def release(self):
        self._holder.close()

    def _queue(self, seqno, ready_ns):
        """The edges that nobody waited for come first, less the oldest if there are too many."""
        missed, self._seqno = seqno - self._seqno - 1, seqno
        for back in range(min(missed, self._queue_size - 1), -1, -1):
            bench.edges.append((seqno - back, ready_ns - round(back * bench.board.chip.period_ns)))
