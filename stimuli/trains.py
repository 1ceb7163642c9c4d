"""Trains of stimuli, rendered block by block."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from stimuli.levels import SIDES, Calibration, Ear, sides_of
from stimuli.sounds import AUDIO_RATE_HZ, Sound, ramps
from wavefive_errors import InputError

Polarity = Literal["rarefaction", "condensation", "alternating"]

FULL_SCALE = 2**31 - 1
# Silence before the first stimulus, in which the sound card and the filters settle.
LEAD_IN_FRAMES = AUDIO_RATE_HZ // 10
_JITTER_LIMIT_SD = 3.0
_NOISE_LOOP_FRAMES = 2**17
# Fixed, so that everyone hears the same jitter and the same noise.
_SEED = 1299


@dataclass(frozen=True)
class Masker:
    """A burst of white noise in the stimulated ear, before (forward) or after the stimulus."""

    position: Literal["forward", "backward"]
    level_spl_db: float
    duration_ms: float
    gap_ms: float


@dataclass(frozen=True)
class Train:
    """An endless series of one stimulus. `noise_spl_db` is white noise in the other ear."""

    ear: Ear
    level_nhl_db: float
    interval_ms: float
    sound: Sound = field(default_factory=Sound)
    polarity: Polarity = "alternating"
    jitter_ms: float = 0.0
    masker: Masker | None = None
    noise_spl_db: float | None = None

    def __post_init__(self) -> None:
        start_ms, end_ms = self.span_ms
        if end_ms - start_ms >= self.shortest_interval_ms:
            raise InputError(
                f"Each stimulus lasts {end_ms - start_ms:.1f} ms, but the next may follow after "
                f"{self.shortest_interval_ms:.1f} ms. Lower the rate or the jitter."
            )
        if self.noise_spl_db is not None and self.ear == "both":
            raise InputError(
                "With both ears stimulated there is no other ear for the noise. "
                "Stimulate one ear at a time, or leave the noise out."
            )

    @property
    def shortest_interval_ms(self) -> float:
        return self.interval_ms - _JITTER_LIMIT_SD * self.jitter_ms

    @property
    def span_ms(self) -> tuple[float, float]:
        """When each presentation starts and ends, its masker included."""
        start_ms, end_ms = self.sound.waveform().span_ms
        if self.masker is None:
            return start_ms, end_ms
        extra_ms = self.masker.gap_ms + self.masker.duration_ms
        if self.masker.position == "forward":
            return start_ms - extra_ms, end_ms
        return start_ms, end_ms + extra_ms

    def presentations(self) -> Iterator["Presentation"]:
        sign = 1 if self.polarity == "condensation" else -1
        rng, normal = random.Random(_SEED), NormalDist()
        jittered_ms = 0.0
        for index in itertools.count():
            time_ms = index * self.interval_ms + jittered_ms
            yield Presentation(LEAD_IN_FRAMES + round(time_ms * AUDIO_RATE_HZ / 1000), sign)
            if self.polarity == "alternating":
                sign = -sign
            if self.jitter_ms:
                deviate = normal.inv_cdf(rng.random())
                jittered_ms += self.jitter_ms * max(
                    -_JITTER_LIMIT_SD, min(_JITTER_LIMIT_SD, deviate)
                )


class Presentation(NamedTuple):
    """The audio frame at which one stimulus starts; -1 is rarefaction, +1 condensation."""

    frame: int
    polarity: int


@dataclass(frozen=True)
class Audio:
    """All the sound of a train, as frames × (left, right), where 1 is full scale."""

    event: np.ndarray
    zero_frame: float
    background: np.ndarray

    @classmethod
    def of(cls, train: Train, calibration: Calibration) -> "Audio":
        waveform = train.sound.waveform()
        noise = np.random.RandomState(_SEED).standard_normal(_NOISE_LOOP_FRAMES).clip(-4, 4)
        before = after = np.zeros(0)
        if masker := train.masker:
            frames = round(masker.duration_ms * AUDIO_RATE_HZ / 1000)
            gap = np.zeros(round(masker.gap_ms * AUDIO_RATE_HZ / 1000))
            burst = noise[:frames] * ramps(frames, 0.5)
            if masker.position == "forward":
                before = np.concatenate([burst, gap])
            else:
                after = np.concatenate([gap, burst])

        event = np.zeros((len(before) + len(waveform.samples) + len(after), 2))
        background = np.zeros((_NOISE_LOOP_FRAMES, 2))
        for column, side in enumerate(SIDES):
            if side in sides_of(train.ear):
                peak = calibration.peak_amplitude(train.sound, side, train.level_nhl_db)
                rms = calibration.noise_rms(train.sound, side, masker.level_spl_db) if masker else 0
                event[:, column] = np.concatenate(
                    [before * rms, waveform.samples * peak, after * rms]
                )
            elif train.noise_spl_db is not None:
                rms = calibration.noise_rms(train.sound, side, train.noise_spl_db)
                background[:, column] = noise * rms
        return cls(event, len(before) + waveform.zero_frame, background)

    @property
    def peaks(self) -> np.ndarray:
        """The largest magnitude on the left and on the right."""
        return np.abs(self.event).max(axis=0) + np.abs(self.background).max(axis=0)


class Renderer:
    """Gives a train's 32-bit stereo frames in order, the same however they are asked for.

    Everything is worked out beforehand, so a block costs only a few copies.
    """

    def __init__(self, train: Train, audio: Audio) -> None:
        if not audio.peaks.max() <= 1:
            raise InputError(
                f"{train.sound.name} at {train.level_nhl_db:g} dB nHL, with its noise, needs more "
                "than the sound card's full scale. Lower the level."
            )
        event = np.round(audio.event * FULL_SCALE).astype("<i4")
        self._events = {1: event, -1: -event}
        self._background = np.round(audio.background * FULL_SCALE).astype("<i4")
        self._presentations = train.presentations()
        self._next = next(self._presentations)
        self._frame = 0

    def render(self, frames: int) -> tuple[np.ndarray, list[Presentation]]:
        """The next block, and the presentations that start in it."""
        start, end = self._frame, self._frame + frames
        self._frame = end
        block = self._background_from(start, frames)
        started = []
        while (first := self._next.frame) < end:
            event = self._events[self._next.polarity]
            if first >= start:
                started.append(self._next)
            part = event[max(start - first, 0) : end - first]
            offset = max(first - start, 0)
            block[offset : offset + len(part)] += part
            if first + len(event) > end:
                break
            self._next = next(self._presentations)
        return block, started

    def _background_from(self, start: int, frames: int) -> np.ndarray:
        offset = start % _NOISE_LOOP_FRAMES
        if offset + frames <= _NOISE_LOOP_FRAMES:
            return self._background[offset : offset + frames].copy()
        return self._background.take(np.arange(offset, offset + frames), axis=0, mode="wrap")
