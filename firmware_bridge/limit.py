"""The bound on sound. Nothing reaches the DAC except through `bounded_audio`."""

import math
from dataclasses import replace

from stimuli.levels import (
    INSERT_CLICK_ZERO_PESPL_DB,
    NOMINAL_FULL_SCALE_PESPL_DB,
    SIDES,
    Calibration,
    Side,
    sides_of,
)
from stimuli.sounds import STANDARD_CLICK_US, Sound
from stimuli.trains import Audio, Train
from wavefive_errors import InputError

INFANT_LIMIT_NHL_DB = 85.0
LIMIT_NHL_DB = 100.0


def limit_nhl_db(infant: bool) -> float:
    return INFANT_LIMIT_NHL_DB if infant else LIMIT_NHL_DB


def bounded_audio(train: Train, calibration: Calibration, *, infant: bool) -> Audio:
    """The train's sound, or an InputError if any part of it is over the limit.

    A wrong calibration must not open the way. So the limit must hold on the transducer as it was
    measured, and also on a nominal one.
    """
    limit_db = limit_nhl_db(infant)
    limit = f"the limit of {limit_db:g} dB" + (" for infants" if infant else "")
    sound, sides = train.sound, sides_of(train.ear)
    other_sides = tuple(side for side in SIDES if side not in sides)
    zero_db = calibration.click_zero_pespl_db - INSERT_CLICK_ZERO_PESPL_DB
    level = f"{train.level_nhl_db:g} dB nHL"
    parts = (
        (level, train.level_nhl_db, sides, _long_click_db(sound), zero_db),
        ("The masker", train.masker.level_spl_db if train.masker else None, sides, 0.0, 0.0),
        ("The noise in the other ear", train.noise_spl_db, other_sides, 0.0, 0.0),
    )
    for what, level_db, where, energy_db, reference_db in parts:
        if level_db is None:
            continue
        # Written so that NaN fails too.
        if not level_db <= limit_db:
            raise InputError(f"{what} is over {limit}. Choose a lower level.")
        if level_db + energy_db > limit_db:
            raise InputError(
                f"A {sound.name} at {what} has the energy of a standard click over {limit}. "
                "Choose a lower level or a shorter click."
            )
        for side in where:
            assumed_db, loudest_db = _full_scale_db(sound, side, calibration)
            on_nominal_db = NOMINAL_FULL_SCALE_PESPL_DB - assumed_db + reference_db
            doubt_db = max(on_nominal_db, loudest_db - assumed_db + max(reference_db, 0))
            if level_db + energy_db + doubt_db > limit_db + 1e-9:
                raise InputError(
                    f"{what} could be over {limit}: by the unit's calibration, the {side} "
                    f"{sound.unfiltered.name} may be {doubt_db:.1f} dB louder than asked. Choose "
                    f"{math.floor(limit_db - energy_db - doubt_db)} dB or less, or calibrate again."
                )

    # A filter can raise the peak.
    audio = Audio.of(train, calibration)
    for side, peak in zip(SIDES, audio.peaks, strict=True):
        over_db = max(_full_scale_db(sound, side, calibration)[1] - NOMINAL_FULL_SCALE_PESPL_DB, 0)
        if not peak <= Calibration().peak_amplitude(Sound(), side, limit_db - over_db) * (1 + 1e-9):
            raise InputError(
                f"The {side} output would peak higher than a click at {limit}. "
                "Choose a lower level."
            )
    return audio


def highest_nhl_db(train: Train, calibration: Calibration, *, infant: bool) -> float:
    """The highest whole level at which the train may play, or its own if none above it may."""
    for level_db in range(round(limit_nhl_db(infant)), math.floor(train.level_nhl_db), -1):
        try:
            bounded_audio(replace(train, level_nhl_db=level_db), calibration, infant=infant)
        except InputError:
            continue
        return level_db
    return train.level_nhl_db


def _full_scale_db(sound: Sound, side: Side, calibration: Calibration) -> tuple[float, float]:
    """What the sound is played for, and what it may be: unmeasured, as loud as any that was."""
    measured = calibration.full_scale_pespl_db
    if calibration.covers(sound, side):
        return (measured[side, sound.unfiltered.name],) * 2
    others_db = [level_db for (where, _), level_db in measured.items() if where == side]
    return NOMINAL_FULL_SCALE_PESPL_DB, max([NOMINAL_FULL_SCALE_PESPL_DB, *others_db])


def _long_click_db(sound: Sound) -> float:
    """A click's level is set by its peak, but a longer one carries more energy."""
    if sound.kind != "click":
        return 0.0
    return max(10 * math.log10(sound.duration_us / STANDARD_CLICK_US), 0.0)
