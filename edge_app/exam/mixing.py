"""Which trains can play at once, and with what noise in the other ear."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from edge_app.exam.step import Step
from edge_app.verdict.crossover import is_undermasked, needed_masking_db
from edge_app.verdict.search import frequency_hz
from firmware_bridge.limit import bounded_mix, highest_nhl_db
from stimuli.levels import Calibration
from stimuli.trains import Train
from wavefive_errors import InputError

# How much less a narrow sound stirs the cochlea an octave away: upward, the less the louder it is.
_UPWARD_DB = ((50.0, 85.0), (40.0, 16.0))
_DOWNWARD_DB = 40.0
# What a train of a search must stand above the spread of another, and may stand under noise in
# dB SPL, which masks to about 20 dB under its own level.
_OVER_SPREAD_DB, _UNDER_NOISE_DB = 20.0, 10.0
_NOISE_STEP_DB = 5.0


class Mixer:
    def __init__(self, calibration: Calibration, *, infant: bool) -> None:
        self._calibration, self._infant = calibration, infant
        self._is_allowed = lru_cache(maxsize=512)(self._is_within_limit)

    def masked(self, step: Step, other_ear_db: float | None) -> Step:
        """With the noise that keeps the other ear out, or as much of it as the limit allows."""
        train = step.train
        noise_db = needed_masking_db(step.crossing_db, train.level_nhl_db, other_ear_db)
        while noise_db and noise_db > 0 and is_undermasked(train.noise_spl_db, noise_db):
            if self._is_allowed((masked := replace(train, noise_spl_db=noise_db),)):
                return replace(step, train=masked)
            noise_db -= _NOISE_STEP_DB
        return step

    def highest_db(self, step: Step) -> float:
        return highest_nhl_db(step.train, self._calibration, infant=self._infant)

    def playable(self, steps: Sequence[Step]) -> list[int]:
        """The first, and as many of the others as go with it, in turn."""
        chosen: list[int] = []
        for place, step in enumerate(steps):
            others = [steps[k] for k in chosen]
            apart = not any(_drowns(step, other) or _drowns(other, step) for other in others)
            if not chosen or (apart and self._is_allowed(trains_of([*others, step]))):
                chosen.append(place)
        return chosen

    def turns(self, steps: Sequence[Step]) -> Iterator[list[Step]]:
        """How they would play if each turn ran to its end, and no search left its first level."""
        left = [self.masked(step, None) if step.bracket_db else step for step in steps]
        while chosen := self.playable(left):
            yield [left[k] for k in chosen]
            left = [step for k, step in enumerate(left) if k not in chosen]

    def _is_within_limit(self, trains: tuple[Train, ...]) -> bool:
        try:
            bounded_mix(trains, self._calibration, infant=self._infant)
        except InputError:
            return False
        return True


def trains_of(steps: Sequence[Step]) -> tuple[Train, ...]:
    """One noise serves all the trains of an ear: the loudest that any of them needs."""
    trains = [step.train for step in steps]
    by_noise = sorted(range(len(trains)), key=lambda k: trains[k].noise_spl_db or -math.inf)
    loudest = {trains[k].ear: k for k in by_noise}.values()
    return tuple(t if k in loudest else replace(t, noise_spl_db=None) for k, t in enumerate(trains))


def _drowns(loud: Step, soft: Step) -> bool:
    """A masked response would pass for a loss. Outside a search, the protocol knows best."""
    if soft.bracket_db is None:
        return False
    loud_db, soft_db = loud.train.level_nhl_db, soft.train.level_nhl_db
    noise_db = loud.train.noise_spl_db or -math.inf
    if loud.train.ear != soft.train.ear:
        return soft_db < noise_db - _UNDER_NOISE_DB
    loud_hz, soft_hz = frequency_hz(loud.stimulus), frequency_hz(soft.stimulus)
    octaves = math.log2(soft_hz / loud_hz) if loud_hz and soft_hz else 0.0
    slope_db = float(np.interp(loud_db, *_UPWARD_DB)) if octaves > 0 else _DOWNWARD_DB
    crossed_noise_db = noise_db - (loud.attenuation_db or 0)
    return (
        soft_db < loud_db - abs(octaves) * slope_db + _OVER_SPREAD_DB
        or soft_db < crossed_noise_db - _UNDER_NOISE_DB
    )
