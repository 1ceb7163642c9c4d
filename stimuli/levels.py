"""The one place where decibels become output amplitude."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stimuli.sounds import Sound

Side = Literal["left", "right"]
Ear = Literal["left", "right", "both"]
LevelScale = Literal["nHL", "peSPL", "SL"]
SIDES: tuple[Side, Side] = ("left", "right")

# What an uncalibrated unit is taken to give at full scale: a 100 dB nHL click, and headroom.
NOMINAL_FULL_SCALE_PESPL_DB = 138.0
INSERT_CLICK_ZERO_PESPL_DB = 35.5
# 0 dB nHL for a tone pip, relative to a click's (recalled from ISO 389-6, unverified).
_TONE_ZERO_RE_CLICK_DB = {500: -12.0, 1000: -14.0, 2000: -7.0, 4000: -3.0}


@dataclass(frozen=True)
class Calibration:
    """How loud the transducers are.

    `full_scale_pespl_db` holds the measured level of a full-scale sound for each
    (side, name of the unfiltered sound). What is missing from it is nominal.
    """

    click_zero_pespl_db: float = INSERT_CLICK_ZERO_PESPL_DB
    full_scale_pespl_db: Mapping[tuple[Side, str], float] = field(default_factory=dict)

    def covers(self, sound: Sound, side: Side) -> bool:
        return (side, sound.unfiltered.name) in self.full_scale_pespl_db

    def zero_nhl_pespl_db(self, sound: Sound) -> float:
        """The peak-equivalent level of this sound at 0 dB nHL."""
        if sound.kind == "tone":
            return self.click_zero_pespl_db + _TONE_ZERO_RE_CLICK_DB[sound.frequency_hz]
        if sound.kind == "chirp":
            # A chirp is as loud as the click that has its energy.
            return self.click_zero_pespl_db + _energy_db(Sound()) - _energy_db(sound.unfiltered)
        return self.click_zero_pespl_db

    def to_nhl_db(
        self, sound: Sound, level_db: float, scale: LevelScale, threshold_nhl_db: float = 0.0
    ) -> float:
        if scale == "peSPL":
            return level_db - self.zero_nhl_pespl_db(sound)
        return level_db + threshold_nhl_db if scale == "SL" else level_db

    def peak_amplitude(self, sound: Sound, side: Side, level_nhl_db: float) -> float:
        """The factor on `sound.waveform()`, where 1 is the DAC's full scale."""
        return self._amplitude(sound, side, level_nhl_db + self.zero_nhl_pespl_db(sound))

    def noise_rms(self, sound: Sound, side: Side, level_spl_db: float) -> float:
        """The RMS of noise played beside `sound`, whose calibration it shares."""
        return self._amplitude(sound, side, level_spl_db) / math.sqrt(2)

    def _amplitude(self, sound: Sound, side: Side, level_pespl_db: float) -> float:
        key = (side, sound.unfiltered.name)
        full_scale_db = self.full_scale_pespl_db.get(key, NOMINAL_FULL_SCALE_PESPL_DB)
        return 10 ** ((level_pespl_db - full_scale_db) / 20)


def sides_of(ear: Ear) -> tuple[Side, ...]:
    return SIDES if ear == "both" else (ear,)


def _energy_db(sound: Sound) -> float:
    return float(10 * np.log10(np.sum(sound.waveform().samples ** 2)))
