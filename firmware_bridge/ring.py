"""Shared memory between the bridge process, which writes, and the app, which reads.

The memory has no name, only a file descriptor, so no kill can leave it behind.
"""

import mmap
import os
import struct
import tempfile

import numpy as np

# One ADC frame: when DRDY fell, when the read ended, the edge's number, status and four channels.
FRAME = struct.Struct("<qqI15sx")
FRAME_DTYPE = np.dtype(
    [("ready_ns", "<i8"), ("read_ns", "<i8"), ("seqno", "<u4"), ("data", "u1", 15), ("_", "u1")]
)
# One period of sound: the count of ADC frames when it was announced, when its first frame should
# leave the sound card, that frame's number, and the number of underruns before it.
CUE = struct.Struct("<qqqq")
CUE_DTYPE = np.dtype([("after", "<i8"), ("due_ns", "<i8"), ("frame", "<i8"), ("stream", "<i8")])
FRAME_CAPACITY = 2**16
CUE_CAPACITY = 2**12

# Indexes into `Ring.counters`. Each has one writer.
FRAMES_WRITTEN, CUES_WRITTEN, FRAMES_READ, STOP = range(4)
_COUNTER_BYTES = 64
_FRAME_BYTES = FRAME.size * FRAME_CAPACITY
_TOTAL_BYTES = _COUNTER_BYTES + _FRAME_BYTES + CUE.size * CUE_CAPACITY


class Ring:
    def __init__(self, fd: int) -> None:
        self.fd = fd
        self._map = mmap.mmap(fd, _TOTAL_BYTES)
        with memoryview(self._map) as whole:
            self.counters = whole[:_COUNTER_BYTES].cast("q")
            self.frames = whole[_COUNTER_BYTES : _COUNTER_BYTES + _FRAME_BYTES]
            self._cues = whole[_COUNTER_BYTES + _FRAME_BYTES :]
        self._cues_read = 0

    @classmethod
    def create(cls) -> "Ring":
        if hasattr(os, "memfd_create"):
            fd = os.memfd_create("wavefive-ring")
        else:
            with tempfile.TemporaryFile() as file:
                fd = os.dup(file.fileno())
        os.ftruncate(fd, _TOTAL_BYTES)
        return cls(fd)

    def reset(self) -> None:
        """Empty the ring. Only between runs."""
        for counter in (FRAMES_WRITTEN, CUES_WRITTEN, FRAMES_READ, STOP):
            self.counters[counter] = 0
        self._cues_read = 0

    def write_cue(self, after: int, due_ns: int, frame: int, stream: int) -> None:
        count = self.counters[CUES_WRITTEN]
        offset = count % CUE_CAPACITY * CUE.size
        CUE.pack_into(self._cues, offset, after, due_ns, frame, stream)
        self.counters[CUES_WRITTEN] = count + 1

    @property
    def unread(self) -> int:
        return self.counters[FRAMES_WRITTEN] - self.counters[FRAMES_READ]

    def read(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Copies of the next `count` frames, and of the cues announced among them."""
        first = self.counters[FRAMES_READ]
        frames = _take(self.frames, FRAME_DTYPE, first, first + count)
        cues = _take(self._cues, CUE_DTYPE, self._cues_read, self.counters[CUES_WRITTEN])
        cues = cues[cues["after"] < first + count]
        self._cues_read += len(cues)
        self.counters[FRAMES_READ] = first + count
        return frames, cues

    def close(self) -> None:
        for view in (self.counters, self.frames, self._cues):
            view.release()
        self._map.close()
        os.close(self.fd)


def _take(memory: memoryview, dtype: np.dtype, start: int, stop: int) -> np.ndarray:
    first = start * dtype.itemsize % len(memory)
    end = first + (stop - start) * dtype.itemsize
    return np.frombuffer(bytes(memory[first:end]) + memory[: max(end - len(memory), 0)], dtype)
