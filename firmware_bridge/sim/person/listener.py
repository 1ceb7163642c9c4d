"""Finds the single sounds, and the steady noise, in one ear's stream of audio.

It gets samples and nothing else, so level, ear and timing can come only from the sound.
"""

from functools import cache, lru_cache
from itertools import product

import numpy as np

from firmware_bridge.sim.person.separation import Separator
from firmware_bridge.sim.person.shapes import PER_MS, Heard, Shape, unusual_sound, usual_shapes

_SILENCE_FRAMES = round(0.7 * PER_MS)
# Sound that lasts longer without a pause is taken apart piece by piece, and its noise is steady.
_LONGEST_BURST_FRAMES = round(40 * PER_MS)
_PIECE_FRAMES = 4096
_SOUNDS_TO_KNOW = 32
# The least that a sound must stand out of white noise, in that noise's RMS after matching.
_OVER_NOISE = 6.0
# An eighth difference keeps white noise and hardly anything under 5 kHz.
_DIFFERENCE = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / np.sqrt(12870)
_MEDIAN_OF_NORMAL = 0.6745


class Listener:
    """Frames count from the start of the stream. All before `settled_frame` have been told."""

    def __init__(self) -> None:
        self.settled_frame = 0
        self.noise_rms = 0.0
        self._rest = np.zeros(0)
        self._in_long_sound = False
        self._known: frozenset[Shape] = frozenset()
        self._sounds = 0
        self._burst = lru_cache(maxsize=64)(self._separate_burst)

    def hear(self, samples: np.ndarray) -> list[Heard]:
        """Take the next samples, and give the sounds that can now be made out, in order."""
        heard: list[Heard] = []
        for start in range(0, len(samples), _PIECE_FRAMES):
            heard += self._hear(np.concatenate([self._rest, samples[start:][:_PIECE_FRAMES]]))
        return heard

    def finish(self) -> list[Heard]:
        """The stream has ended."""
        return self.hear(np.zeros(_SILENCE_FRAMES + 1))

    def _hear(self, audio: np.ndarray) -> list[Heard]:
        loud = np.flatnonzero(audio != 0)  # of booleans, it is several times as quick
        breaks = np.flatnonzero(np.diff(loud) > _SILENCE_FRAMES)
        firsts = [*loud[:1].tolist(), *loud[breaks + 1].tolist()]
        stops = [*(loud[breaks] + 1).tolist(), *(loud[-1:] + 1).tolist()]
        heard: list[Heard] = []
        done, goes_on, self.noise_rms = len(audio), False, 0.0
        for first, stop in zip(firsts, stops, strict=True):
            burst, sounds = audio[first:stop], []
            was_long = self._in_long_sound and first < _SILENCE_FRAMES
            long = was_long or len(burst) > _LONGEST_BURST_FRAMES
            if stop + _SILENCE_FRAMES <= len(audio):
                sounds = self._piece(burst, None) if long else self._burst(burst.tobytes())
            elif long and (before := len(burst) - 2 * _separator().longest) > 0:
                sounds = self._piece(burst, before)
                _take_away(burst, sounds)
                done, goes_on = first + before, True
            else:
                done, goes_on = first, long
            start = self.settled_frame + first
            heard += [Heard(start + frame, shape, gain) for frame, shape, gain in sounds]
        self._rest, self._in_long_sound = audio[done:], goes_on
        self.settled_frame += done
        return heard

    def _piece(self, samples: np.ndarray, before: int | None) -> list[Heard]:
        rough = np.abs(np.convolve(samples, _DIFFERENCE, "valid")[::3])
        self.noise_rms = float(np.median(rough)) / _MEDIAN_OF_NORMAL
        return self._separate(samples, _OVER_NOISE * self.noise_rms, before)[0]

    def _separate_burst(self, burst: bytes) -> list[Heard]:
        samples = np.frombuffer(burst)
        sounds, complete = self._separate(samples, 0.0, None)
        return sounds if complete else [unusual_sound(samples)]

    def _separate(
        self, samples: np.ndarray, floor: float, before: int | None
    ) -> tuple[list[Heard], bool]:
        # A stream keeps to a few shapes, and it is quicker and surer to try those first.
        # But not at its start, where a faint shape that is not yet known would go unnoticed.
        choices = (self._known, None) if self._sounds >= _SOUNDS_TO_KNOW else (None,)
        for shapes, careful in product(choices, (False, True)):
            sounds, complete = _separator(shapes).separate(samples, floor, before, careful=careful)
            if complete:
                self._known |= {sound.shape for sound in sounds}
                self._sounds += len(sounds)
                break
        return sounds, complete


@cache
def _separator(shapes: frozenset[Shape] | None = None) -> Separator:
    return Separator([shape for shape in usual_shapes() if shapes is None or shape in shapes])


def _take_away(samples: np.ndarray, sounds: list[Heard]) -> None:
    for frame, shape, gain in sounds:
        part = shape.samples[max(-frame, 0) :]
        samples[max(frame, 0) :][: len(part)] -= gain * part
