"""A train's sound for the read loop: what `Renderer` gives, but by plain copies, one at a time.

Rendering a period in one go, through NumPy, takes long enough to cost an ADC frame.
"""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.board.ports import PERIOD_FRAMES
from stimuli.trains import FULL_SCALE, Audio, Presentation, Train

_FRAME_BYTES = 8


class Periods:
    """When `fill` has run out, `buffer` holds the next period and `started` its presentations."""

    def __init__(self, train: Train, audio: Audio) -> None:
        event, background = (
            np.round(part * FULL_SCALE).astype("<i4") for part in (audio.event, audio.background)
        )
        sides = np.flatnonzero(event.any(axis=0)).tolist()
        assert not background[:, sides].any(), "a stimulus replaces what is on its side"
        self._events = {
            polarity: [(side, (polarity * event[:, side]).data) for side in sides]
            for polarity in (1, -1)
        }
        self._event_frames, self._loop_frames = len(event), len(background)
        self._background = memoryview(background.tobytes() + background[:PERIOD_FRAMES].tobytes())
        self._presentations = train.presentations()
        self._next = next(self._presentations)
        self._frame = 0
        self.buffer = memoryview(bytearray(PERIOD_FRAMES * _FRAME_BYTES))
        self.started: list[Presentation] = []
        self._samples = self.buffer.cast("i")

    def fill(self) -> Iterator[int]:
        """Yields 0 wherever the read loop should get a turn."""
        start = self._frame
        end = self._frame = start + PERIOD_FRAMES
        offset = start % self._loop_frames * _FRAME_BYTES
        self.buffer[:] = self._background[offset : offset + len(self.buffer)]
        self.started.clear()
        while (first := self._next.frame) < end:
            if first >= start:
                self.started.append(self._next)
            begin, stop = max(first, start), min(first + self._event_frames, end)
            for side, samples in self._events[self._next.polarity]:
                yield 0
                place = slice(2 * (begin - start) + side, 2 * (stop - start), 2)
                self._samples[place] = samples[begin - first : stop - first]
            if first + self._event_frames > end:
                return
            yield 0
            self._next = next(self._presentations)
