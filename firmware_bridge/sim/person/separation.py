"""Takes a stretch of one ear's audio apart into the overlapping sounds that it is the sum of.

This is matching pursuit, loudest first, in which each sound is fitted again once its neighbours
are out of the way. All of it works on the audio's correlations with the shapes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from firmware_bridge.sim.person.shapes import Heard, Shape

# Sounds within this factor of the loudest one left are taken together. A wide tier is quick. But
# beside a neighbour a low sound can be put a frame off, and what that leaves is then taken for
# more sounds, which hold it there. A narrow tier lets it move first.
_QUICK_TIER, _CAREFUL_TIER = 0.3, 0.85
_MOST_PASSES = 12
# What is this far below the loudest sound, or this few steps of the DAC, is rounding.
_RANGE = 1e-4
_ROUNDING = 4 / 2**31
# How far a second fit may move a sound: over a period of the lowest tone.
_REACH_FRAMES = 100
_FEWEST_FRAMES_A_SOUND = 40


class Separator:
    def __init__(self, shapes: Sequence[Shape]) -> None:
        self.shapes = tuple(shapes)
        self.longest = max(_REACH_FRAMES, *(len(shape.samples) for shape in shapes))
        self._norms = [float(np.linalg.norm(shape.samples)) for shape in shapes]
        self._spectra: dict[int, np.ndarray] = {}
        # What taking each shape away does to every correlation around it.
        self._echoes = [
            self._correlations(shape.samples / norm)[self.longest : -self.longest].copy()
            for shape, norm in zip(shapes, self._norms, strict=True)
        ]

    def separate(
        self, samples: np.ndarray, noise_floor: float, before: int | None, *, careful: bool
    ) -> tuple[list[Heard], bool]:
        """The sounds, and whether they leave nothing over the floor.

        With `before`, the audio goes on past these samples, and only the sounds that start before
        that frame are wanted.
        """
        origin = 2 * self.longest
        left = self._correlations(samples)
        first = origin - _REACH_FRAMES // 2
        if before is None:
            wanted = open_to = origin + len(samples)
        else:
            wanted, open_to = origin + before, origin + len(samples) - self.longest
        sizes = np.abs(left)
        floor = max(noise_floor, _RANGE * float(sizes.max()), _ROUNDING)
        most = 4 + len(samples) // _FEWEST_FRAMES_A_SOUND
        found: list[tuple[int, int, float]] = []
        tier = _CAREFUL_TIER if careful else _QUICK_TIER
        for _ in range(2 * round(math.log(_RANGE, tier))):
            top = float(sizes[first:wanted].max())
            if top <= floor or len(found) >= most:
                break
            while len(found) < most:
                offset, which = divmod(int(sizes[first:open_to].argmax()), len(self.shapes))
                at = first + offset
                if sizes[at, which] <= max(tier * top, floor):
                    break
                found.append((at, which, left.item(at, which)))
                span = self._take(left, *found[-1])
                np.abs(left[span], out=sizes[span])
            self._settle(left, found, floor, first, open_to)
            np.abs(left, out=sizes)
        heard = [
            Heard(at - origin, self.shapes[which], size / self._norms[which])
            for at, which, size in sorted(found)
            if at < wanted
        ]
        return heard, bool(sizes[first:wanted].max() <= floor) and (careful or not _doubled(heard))

    def _settle(
        self, left: np.ndarray, found: list[tuple[int, int, float]], floor: float, *bounds: int
    ) -> None:
        """Fit each sound again to what the others leave, until none of them changes."""
        longest, reach = self.longest, _REACH_FRAMES
        stale = [True] * len(found)
        for _ in range(_MOST_PASSES):
            for index, (at, which, size) in enumerate(found):
                if not stale[index]:
                    continue
                stale[index] = False
                start, stop = max(at - reach, bounds[0]), min(at + reach, bounds[1])
                alone = size * self._echoes[which][longest + start - at : longest + stop - at]
                alone += left[start : start + len(alone)]
                offset, best = divmod(int(np.abs(alone).argmax()), len(self.shapes))
                fit = alone.item(offset, best)
                if (best, start + offset) != (which, at):
                    self._take(left, at, which, -size)
                    self._take(left, start + offset, best, fit)
                elif abs(fit - size) > floor / 4:
                    self._take(left, at, which, fit - size)
                else:
                    continue
                found[index] = (start + offset, best, fit)
                for other, (other_at, _, _) in enumerate(found):
                    if -longest < other_at - at < longest and other != index:
                        stale[other] = True
            if not any(stale):
                break
        for sound in [sound for sound in found if abs(sound[2]) <= floor]:
            found.remove(sound)
            self._take(left, sound[0], sound[1], -sound[2])

    def _take(self, left: np.ndarray, at: int, which: int, size: float) -> slice:
        echo = self._echoes[which]
        span = slice(at - self.longest, at - self.longest + len(echo))
        left[span] -= size * echo
        return span

    def _correlations(self, samples: np.ndarray) -> np.ndarray:
        """Frames × shapes, with two of the longest shape's lengths before and one after.

        In this order a stretch of frames is one block of memory, which is much quicker to work on.
        """
        longest = self.longest
        size = -(-(len(samples) + longest) // 512) * 512
        if size not in self._spectra:
            self._spectra[size] = np.array(
                [
                    np.fft.rfft(shape.samples / norm, size).conj()
                    for shape, norm in zip(self.shapes, self._norms, strict=True)
                ],
                np.complex64,
            )
        circular = np.fft.irfft(np.fft.rfft(samples.astype("f4"), size) * self._spectra[size])
        padded = np.zeros((len(samples) + 3 * longest, len(self.shapes)), "f4")
        for column, own in zip(padded.T, circular, strict=True):
            column[longest : 2 * longest] = own[-longest:]
            column[2 * longest : -longest] = own[: len(samples)]
        return padded


def _doubled(heard: list[Heard]) -> bool:
    """One shape twice at nearly the same moment, which is the mark of a sound put a frame off."""
    return any(
        later - earlier < _REACH_FRAMES
        for shape in {sound.shape for sound in heard}
        for earlier, later in pairwise(sound.frame for sound in heard if sound.shape is shape)
    )
