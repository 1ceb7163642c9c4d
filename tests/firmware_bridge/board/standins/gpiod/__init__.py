"""Stands in for gpiod 2, and for the kernel's queue of edges behind it."""

import errno
import os
import select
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
    """`fd` is a pipe, which the bench fills as the kernel would fill the request's queue."""

    def __init__(self, holder, wired, queue_size):
        self._holder = holder
        self.fd, self._kernel_fd = os.pipe()
        if wired:
            bench.drdy = bench.EdgeQueue(self._kernel_fd, queue_size)

    def wait_edge_events(self, timeout=None):
        return bool(select.select([self.fd], [], [], timeout)[0])

    def read_edge_events(self, max_events=None):
        events = bench.EVENT.iter_unpack(os.read(self.fd, (max_events or 64) * bench.EVENT.size))
        return [EdgeEvent(line_seqno, ns) for ns, _, _, _, line_seqno in events]

    def release(self):
        self._holder.close()
