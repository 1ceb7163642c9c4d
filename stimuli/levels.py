"""The one place where decibels become output amplitude."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

from stimuli.sounds import Sound

Side = Literal["left", "right"]
Ear = Literal["left", "right", "both"]
LevelScale = Literal["nHL", "peSPL", "SL", "ppeSPL"]
# The level of the sine that has the sound's peak, or its swing from peak to peak.
MeterScale = Literal["peSPL", "ppeSPL"]
Transducer = Literal["insert", "headphone"]
SIDES: tuple[Side, Side] = ("left", "right")

# Louder than the usual earphones, so that a unit that nobody has measured errs on the soft side.
NOMINAL_FULL_SCALE_DB = 138.0


@dataclass(frozen=True)
class References:
    """One transducer's part of `levels.toml`."""

    source: str
    verified: bool
    zero_nhl_ppespl_db: Mapping[str, float]
    lower_in_2cc_db: Mapping[str, float]


@cache
def references(transducer: Transducer) -> References:
    text = Path(__file__).with_name("levels.toml").read_text(encoding="utf-8")
    return References(**tomllib.loads(text)[transducer])


def reference_name(sound: Sound) -> str:
    """Its key in `levels.toml`. Clicks of every width share one."""
    return "click" if sound.kind == "click" else sound.unfiltered.name


@dataclass(frozen=True)
class Calibration:
    """How loud the transducers are.

    `full_scale_db` holds the measured level of a full-scale sound for each (side, name of the
    unfiltered sound): in peSPL, or in ppeSPL for the keys in `peak_to_peak`. What is missing from
    it gives `nominal_full_scale_db` on either scale.

    `click_zero_db` moves all the transducer's references, so that the click's is that.
    `site_zero_ppespl_db` replaces single ones.
    """

    click_zero_db: float | None = None
    full_scale_db: Mapping[tuple[Side, str], float] = field(default_factory=dict)
    peak_to_peak: frozenset[tuple[Side, str]] = frozenset()
    transducer: Transducer = "insert"
    nominal_full_scale_db: float = NOMINAL_FULL_SCALE_DB
    site_zero_ppespl_db: Mapping[str, float] = field(default_factory=dict)

    def covers(self, sound: Sound, side: Side, scale: LevelScale = "nHL") -> bool:
        """Whether a level on that scale rests on a reading.

        Pips and chirps swing about equally both ways, so one reading serves both scales. A click
        does not. Its peak may still stand in for dB nHL, which it can only make softer.
        """
        key = (side, sound.unfiltered.name)
        if key not in self.full_scale_db:
            return False
        if sound.kind == "click" and scale in ("peSPL", "ppeSPL"):
            return (key in self.peak_to_peak) == (scale == "ppeSPL")
        return True

    def zero_nhl_ppespl_db(self, sound: Sound) -> float:
        """The level of this sound at 0 dB nHL."""
        name, table = reference_name(sound), references(self.transducer).zero_nhl_ppespl_db
        moved_db = 0.0 if self.click_zero_db is None else self.click_zero_db - table["click"]
        return self.site_zero_ppespl_db.get(name, table[name] + moved_db)

    def is_provisional(self, sound: Sound) -> bool:
        """Whether its 0 dB nHL is a figure that nobody has checked against the standard."""
        name = reference_name(sound)
        given = name in self.site_zero_ppespl_db or (name == "click" and self.click_zero_db)
        return not (given or references(self.transducer).verified)

    def to_nhl_db(
        self, sound: Sound, level_db: float, scale: LevelScale, threshold_nhl_db: float = 0.0
    ) -> float:
        if scale in ("peSPL", "ppeSPL"):
            return level_db - self.zero_nhl_ppespl_db(sound)
        return level_db + threshold_nhl_db if scale == "SL" else level_db

    def peak_amplitude(self, sound: Sound, side: Side, level_nhl_db: float) -> float:
        """The factor on `sound.waveform()`, where 1 is the DAC's full scale."""
        return self._amplitude(sound, side, level_nhl_db + self.zero_nhl_ppespl_db(sound))

    def noise_rms(self, sound: Sound, side: Side, level_spl_db: float) -> float:
        """The RMS of noise played beside `sound`, whose calibration it shares."""
        return self._amplitude(sound, side, level_spl_db) / math.sqrt(2)

    def assumed_full_scale_db(self, sound: Sound, side: Side) -> float:
        return self.full_scale_db.get((side, sound.unfiltered.name), self.nominal_full_scale_db)

    def _amplitude(self, sound: Sound, side: Side, level_db: float) -> float:
        return 10 ** ((level_db - self.assumed_full_scale_db(sound, side)) / 20)


def sides_of(ear: Ear) -> tuple[Side, ...]:
    return SIDES if ear == "both" else (ear,)
