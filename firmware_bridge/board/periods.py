"""A mix's sound for the read loop: what `Renderer` gives, but in small steps, one at a time.

Rendering a period in one go takes long enough to cost an ADC frame.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from firmware_bridge.board.ports import PERIOD_FRAMES
from stimuli.rendering import quantised
from stimuli.trains import Audio, Mix, Presentation


class Periods:
    """When `fill` has run out, `buffer` holds the next period and `started` its presentations."""

    def __init__(self, mix: Mix, audios: Sequence[Audio]) -> None:
        self._events, background = quantised(audios)
        self._loop_frames = len(background)
        self._background = np.vstack([background, background[:PERIOD_FRAMES]])
        self._presentations = mix.presentations()
        self._next = next(self._presentations)
        self._sounding: list[Presentation] = []
        self._frame = 0
        self.buffer = np.zeros((PERIOD_FRAMES, 2), "<i4")
        self.started: list[Presentation] = []

    def fill(self) -> Iterator[int]:
        """Yields 0 wherever the read loop should get a turn."""
        start = self._frame
        end = self._frame = start + PERIOD_FRAMES
        offset = start % self._loop_frames
        self.buffer[:] = self._background[offset : offset + PERIOD_FRAMES]
        self.started = []
        while self._next.frame < end:
            yield 0
            self.started.append(self._next)
            self._next = next(self._presentations)
        sounding, self._sounding = self._sounding + self.started, []
        for presentation in sounding:
            yield 0
            first, polarity, train = presentation
            event = self._events[train][polarity]
            begin, stop = max(first, start), min(first + len(event), end)
            place = self.buffer[begin - start : stop - start]
            place += event[begin - first : stop - first]
            if first + len(event) > end:
                self._sounding.append(presentation)
