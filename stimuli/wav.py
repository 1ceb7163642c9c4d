"""Trains as a WAV file, written block by block."""

import itertools
import wave
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stimuli.rendering import Renderer
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio, Mix
from wavefive_errors import InputError

_BYTES_A_SAMPLE = 4
_MOST_FRAMES = (2**32 - 44) // (2 * _BYTES_A_SAMPLE)
_BLOCK_FRAMES = 2**16


class Passage(NamedTuple):
    """A mix, until each of its trains has played `stimuli`."""

    mix: Mix
    audios: Sequence[Audio]
    stimuli: int

    @property
    def frames(self) -> int:
        """Up to where the next stimulus would start."""
        return max(
            next(itertools.islice(train.presentations(number), self.stimuli, None)).frame
            for number, train in enumerate(self.mix.trains)
        )


def write_wav(path: Path, passages: Sequence[Passage]) -> None:
    """Each passage in turn, as stereo 32-bit PCM."""
    total = sum(passage.frames for passage in passages)
    if total > _MOST_FRAMES:
        raise InputError(
            f"The sound lasts {total / AUDIO_RATE_HZ / 60:.0f} minutes, and a WAV file holds "
            f"{_MOST_FRAMES // AUDIO_RATE_HZ // 60}. Give fewer --sweeps, or one --ear."
        )
    with path.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setparams((2, _BYTES_A_SAMPLE, AUDIO_RATE_HZ, total, "NONE", ""))
        for passage in passages:
            renderer = Renderer(passage.mix, passage.audios)
            for left in range(passage.frames, 0, -_BLOCK_FRAMES):
                wav.writeframesraw(renderer.render(min(left, _BLOCK_FRAMES))[0].tobytes())
