"""A mix of trains as the DAC's samples, block by block."""

from collections.abc import Sequence

import numpy as np

from stimuli.trains import FULL_SCALE, Audio, Mix, Presentation
from wavefive_errors import InputError


def quantised(audios: Sequence[Audio]) -> tuple[list[dict[int, np.ndarray]], np.ndarray]:
    """Each train's event by its polarity, and the loop of noise under them all, in 32 bits."""
    if not np.sum([audio.peaks for audio in audios], axis=0).max() <= 1:
        raise InputError(
            "The sound, with its noise, needs more than the sound card's full scale. "
            "Lower the level."
        )
    # Rounding up could carry a sum at full scale over it.
    scale = FULL_SCALE if len(audios) == 1 else FULL_SCALE - 2 * len(audios)
    events = [np.round(audio.event * scale).astype("<i4") for audio in audios]
    background = np.sum([audio.background for audio in audios], axis=0)
    return [{1: event, -1: -event} for event in events], np.round(background * scale).astype("<i4")


class Renderer:
    """Gives 32-bit stereo frames in order, the same however they are asked for."""

    def __init__(self, mix: Mix, audios: Sequence[Audio]) -> None:
        self._events, self._background = quantised(audios)
        self._presentations = mix.presentations()
        self._next = next(self._presentations)
        self._sounding: list[Presentation] = []
        self._frame = 0

    def render(self, frames: int) -> tuple[np.ndarray, list[Presentation]]:
        """The next block, and the presentations that start in it."""
        start, end = self._frame, self._frame + frames
        self._frame = end
        block = self._background.take(np.arange(start, end), axis=0, mode="wrap")
        started = []
        while self._next.frame < end:
            started.append(self._next)
            self._next = next(self._presentations)
        sounding, self._sounding = self._sounding + started, []
        for presentation in sounding:
            first, event = (
                presentation.frame,
                self._events[presentation.train][presentation.polarity],
            )
            part, offset = event[max(start - first, 0) : end - first], max(first - start, 0)
            block[offset : offset + len(part)] += part
            if first + len(event) > end:
                self._sounding.append(presentation)
        return block, started
