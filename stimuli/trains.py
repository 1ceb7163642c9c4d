"""Trains of stimuli: when each comes, and its sound."""

import heapq
import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from stimuli.levels import SIDES, Calibration, Ear, sides_of
from stimuli.sounds import AUDIO_RATE_HZ, Sound, ramps
from wavefive_errors import InputError

Polarity = Literal["rarefaction", "condensation", "alternating"]

MOST_TRAINS = 8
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
    """An endless series of one stimulus. `noise_spl_db` is white noise in the other ear.

    Intervals vary by `jitter_ms`, an SD, in the same way for everyone; and evenly within
    ± `spread_ms`, by `seed`, so that nothing steady keeps its phase.
    """

    ear: Ear
    level_nhl_db: float
    interval_ms: float
    sound: Sound = field(default_factory=Sound)
    polarity: Polarity = "alternating"
    jitter_ms: float = 0.0
    masker: Masker | None = None
    noise_spl_db: float | None = None
    spread_ms: float = 0.0
    seed: int = 0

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
        return self.interval_ms - _JITTER_LIMIT_SD * self.jitter_ms - self.spread_ms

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

    def presentations(self, number: int = 0) -> Iterator["Presentation"]:
        """`number` is the train's place in its mix, and gives it times of its own."""
        sign = 1 if self.polarity == "condensation" else -1
        rng, normal = random.Random(_SEED), NormalDist()
        draw = random.Random(self.seed * MOST_TRAINS + number).uniform
        jittered_ms = draw(0, 2 * self.spread_ms)
        for index in itertools.count():
            time_ms = index * self.interval_ms + jittered_ms
            yield Presentation(LEAD_IN_FRAMES + round(time_ms * AUDIO_RATE_HZ / 1000), sign, number)
            if self.polarity == "alternating":
                sign = -sign
            if self.spread_ms:
                jittered_ms += draw(-self.spread_ms, self.spread_ms)
            if self.jitter_ms:
                deviate = normal.inv_cdf(rng.random())
                jittered_ms += self.jitter_ms * max(
                    -_JITTER_LIMIT_SD, min(_JITTER_LIMIT_SD, deviate)
                )


class Presentation(NamedTuple):
    """The audio frame at which one stimulus starts; -1 is rarefaction, +1 condensation."""

    frame: int
    polarity: int
    train: int = 0


@dataclass(frozen=True)
class Mix:
    """Trains that play at once. With `pulses`, a TTL pulse goes out with each stimulus."""

    trains: tuple[Train, ...]
    pulses: bool = False

    def __post_init__(self) -> None:
        if not 1 <= len(self.trains) <= MOST_TRAINS:
            raise InputError(f"{len(self.trains)} trains cannot play. Choose 1 to {MOST_TRAINS}.")
        if len(self.trains) == 1:
            return
        if self.pulses:
            raise InputError("One TTL line cannot label several trains. Play one at a time.")
        if not all(train.spread_ms for train in self.trains):
            raise InputError("Trains can be told apart only by random times. Give each a spread.")

    @classmethod
    def of(cls, sound: "Train | Mix") -> "Mix":
        return sound if isinstance(sound, Mix) else cls((sound,), pulses=True)

    def presentations(self) -> Iterator[Presentation]:
        """Of all the trains, in the order in which they start."""
        return heapq.merge(*(train.presentations(k) for k, train in enumerate(self.trains)))


@dataclass(frozen=True)
class Audio:
    """All the sound of a train, as frames × (left, right), where 1 is full scale."""

    event: np.ndarray
    zero_frame: float
    background: np.ndarray

    @classmethod
    def of(cls, train: Train, calibration: Calibration) -> "Audio":
        waveform = train.sound.waveform()
        noise = _noise()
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
        # Row by row, since NumPy is ten times slower down two long columns.
        event, noise = (np.abs(part.T, order="C") for part in (self.event, self.background))
        return event.max(axis=1) + noise.max(axis=1)


@cache
def _noise() -> np.ndarray:
    return np.random.RandomState(_SEED).standard_normal(_NOISE_LOOP_FRAMES).clip(-4, 4)
