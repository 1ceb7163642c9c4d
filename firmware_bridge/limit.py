"""The bound on sound. Nothing reaches the DAC except through `bounded_audio` or `bounded_mix`.

The figures here are the limit's own. No setting, reading or reference level can raise the drive
that they allow: each can only lower it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from stimuli.levels import SIDES, Calibration, Side, sides_of
from stimuli.sounds import STANDARD_CLICK_US, Sound
from stimuli.trains import Audio, Train
from wavefive_errors import InputError

INFANT_LIMIT_NHL_DB = 85.0
LIMIT_NHL_DB = 100.0

# Every earphone is taken to be at least this loud at full scale, with this click at 0 dB nHL.
_FULL_SCALE_DB = 138.0
_CLICK_ZERO_DB = 35.5
_TONE_ZERO_RE_CLICK_DB = {500: -12.0, 1000: -14.0, 2000: -7.0, 4000: -3.0}
_ROUNDING_DB = 1e-9


class _Part(NamedTuple):
    """A stimulus or a noise in one ear, and what counts against the limit beside its level."""

    kind: Literal["stimuli", "noises"]
    what: str
    side: Side
    level_db: float
    energy_db: float
    doubt_db: float

    @property
    def counted_db(self) -> float:
        return self.level_db + self.energy_db + self.doubt_db


def limit_nhl_db(infant: bool) -> float:
    return INFANT_LIMIT_NHL_DB if infant else LIMIT_NHL_DB


def bounded_audio(train: Train, calibration: Calibration, *, infant: bool) -> Audio:
    """The train's sound, or an InputError if any part of it is over the limit.

    A wrong calibration must not open the way. So the limit must hold on the transducer as it was
    measured, and also on one that gives `_FULL_SCALE_DB`.
    """
    limit_db, limit, sound = limit_nhl_db(infant), _named(infant), train.sound
    for part in _parts(train, calibration):
        # Written so that NaN fails too.
        if not part.level_db <= limit_db:
            raise InputError(f"{part.what} is over {limit}. Choose a lower level.")
        if part.level_db + part.energy_db > limit_db + _ROUNDING_DB:
            raise InputError(
                f"A {sound.name} at {part.what} has the energy of a standard click over {limit}. "
                f"Choose {math.floor(limit_db - part.energy_db)} dB nHL or less"
                + (", or a shorter click." if sound.kind == "click" else ".")
            )
        if part.counted_db > limit_db + _ROUNDING_DB:
            raise InputError(
                f"{part.what} could be over {limit}: by the unit's calibration, the {part.side} "
                f"{sound.unfiltered.name} may be {part.doubt_db:.1f} dB louder than asked. Choose "
                f"{math.floor(limit_db - part.energy_db - part.doubt_db)} dB or less, "
                "or calibrate again."
            )
    # A filter can raise the peak.
    audio = Audio.of(train, calibration)
    _bound_peaks([train], [audio], calibration, infant)
    return audio


def bounded_mix(trains: Sequence[Train], calibration: Calibration, *, infant: bool) -> list[Audio]:
    """Each train's sound, or an InputError if one, or their sum in an ear, is over the limit."""
    audios = [bounded_audio(train, calibration, infant=infant) for train in trains]
    for side in SIDES if len(trains) > 1 else ():
        sizes: dict[str, list[float]] = {"stimuli": [], "noises": []}
        for part in (p for train in trains for p in _parts(train, calibration) if p.side == side):
            sizes[part.kind].append(10 ** ((part.counted_db - limit_nhl_db(infant)) / 20))
        # Every train's noise is the same loop, so noises add in step.
        power = sum(size**2 for size in sizes["stimuli"]) + sum(sizes["noises"]) ** 2
        if power > 10 ** (2 * _ROUNDING_DB / 10):
            kinds = " and ".join(kind for kind in sizes if sizes[kind])
            raise InputError(
                f"Together, the {kinds} in the {side} ear could be over {_named(infant)}. "
                f"Lower them by {math.ceil(10 * math.log10(power))} dB, or play fewer at once."
            )
    _bound_peaks(trains, audios, calibration, infant)
    return audios


def highest_nhl_db(train: Train, calibration: Calibration, *, infant: bool) -> float:
    """The highest whole level at which the train may play, or its own if none above it may."""
    for level_db in range(round(limit_nhl_db(infant)), math.floor(train.level_nhl_db), -1):
        try:
            bounded_audio(replace(train, level_nhl_db=level_db), calibration, infant=infant)
        except InputError:
            continue
        return level_db
    return train.level_nhl_db


def extra_energy_db(sound: Sound, calibration: Calibration) -> float:
    """How far the sound counts above a standard click of the same level in dB nHL."""
    if sound.kind == "click":
        return max(10 * math.log10(sound.duration_us / STANDARD_CLICK_US), 0.0)
    if sound.kind == "tone":
        allowed_db = _TONE_ZERO_RE_CLICK_DB[sound.frequency_hz]
    else:
        allowed_db = _energy_db(Sound()) - _energy_db(sound.unfiltered)
    re_click_db = calibration.zero_nhl_ppespl_db(sound) - calibration.zero_nhl_ppespl_db(Sound())
    return max(re_click_db - allowed_db, 0.0)


def _parts(train: Train, calibration: Calibration) -> Iterator[_Part]:
    def doubt_db(side: Side, reference_db: float = 0.0) -> float:
        assumed_db = calibration.assumed_full_scale_db(train.sound, side)
        return max(
            _FULL_SCALE_DB - assumed_db + reference_db,
            _loudest_db(train.sound, side, calibration) - assumed_db + max(reference_db, 0),
        )

    energy_db = extra_energy_db(train.sound, calibration)
    zero_db = calibration.zero_nhl_ppespl_db(Sound()) - _CLICK_ZERO_DB
    for side in SIDES:
        if side in sides_of(train.ear):
            level_db, what = train.level_nhl_db, f"{train.level_nhl_db:g} dB nHL"
            yield _Part("stimuli", what, side, level_db, energy_db, doubt_db(side, zero_db))
            noise_db, what = train.masker.level_spl_db if train.masker else None, "The masker"
        else:
            noise_db, what = train.noise_spl_db, "The noise in the other ear"
        if noise_db is not None:
            yield _Part("noises", what, side, noise_db, 0.0, doubt_db(side))


def _bound_peaks(
    trains: Sequence[Train], audios: list[Audio], calibration: Calibration, infant: bool
) -> None:
    """Any of the peaks may coincide. The bound is under the DAC's full scale, so that holds too."""
    bound = 10 ** ((limit_nhl_db(infant) + _CLICK_ZERO_DB) / 20)
    for column, side in enumerate(SIDES):
        peak = sum(
            audio.peaks[column]
            * 10 ** (max(_loudest_db(train.sound, side, calibration), _FULL_SCALE_DB) / 20)
            for train, audio in zip(trains, audios, strict=True)
        )
        if not peak <= bound * (1 + 1e-9):
            raise InputError(
                f"The {side} output would peak higher than a click at {_named(infant)}. "
                "Choose a lower level."
            )


def _loudest_db(sound: Sound, side: Side, calibration: Calibration) -> float:
    """What the sound may give at full scale: unmeasured, as much as any that was."""
    assumed_db = calibration.assumed_full_scale_db(sound, side)
    if calibration.covers(sound, side):
        return assumed_db
    others_db = [db for (where, _), db in calibration.full_scale_db.items() if where == side]
    return max([assumed_db, _FULL_SCALE_DB, *others_db])


def _named(infant: bool) -> str:
    return f"the limit of {limit_nhl_db(infant):g} dB" + (" for infants" if infant else "")


def _energy_db(sound: Sound) -> float:
    return float(10 * np.log10(np.sum(sound.waveform().samples ** 2)))
