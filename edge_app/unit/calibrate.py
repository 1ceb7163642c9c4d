"""Plays a steady train to a sound level meter, and turns its reading into a calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from edge_app.store.database import now
from edge_app.unit.calibration_log import Reading
from edge_app.unit.unit import Unit
from firmware_bridge.errors import DeviceError
from firmware_bridge.host.decoder import Block
from firmware_bridge.limit import extra_energy_db
from stimuli.levels import (
    NOMINAL_FULL_SCALE_DB,
    Calibration,
    MeterScale,
    Side,
    reference_name,
    references,
)
from stimuli.sounds import Sound
from stimuli.trains import Train
from wavefive_errors import InputError

Coupler = Literal["reference", "2cc"]

# Well over a quiet room, and within the infants' limit on the loudest plausible transducer.
_LEVEL_NHL_DB = 70.0
_INTERVAL_MS = 50.0
_PLAUSIBLE_DB = 15.0
_NOTABLE_DB = 3.0
_MEANING = {"peSPL": "peak-equivalent", "ppeSPL": "peak-to-peak equivalent"}
_STIMULI_TO_JUDGE = 10


@dataclass(frozen=True)
class Measurement:
    """One stimulus on one ear. It always plays at the same drive, whatever was stored before."""

    unit: Unit
    sound: Sound
    ear: Side
    coupler: Coupler = "reference"
    scale: MeterScale = "ppeSPL"

    def __post_init__(self) -> None:
        board = self.unit.settings.board
        if board.external_stimulator:
            raise InputError(
                "The sound comes from an outside stimulator, so calibrate that one, "
                "or turn off external_stimulator in settings.toml."
            )
        in_2cc_db = references(board.transducer).lower_in_2cc_db
        if self.coupler == "2cc" and reference_name(self.sound) not in in_2cc_db:
            raise InputError(
                "The 2 cc correction is known only for clicks and tone pips from inserts. "
                "Use an ear simulator for inserts, or the artificial ear for headphones."
            )

    @property
    def title(self) -> str:
        return f"{self.ear} {self.sound.name}"

    @property
    def expected_db(self) -> float:
        """What the meter shows for a nominal transducer."""
        board = self.unit.settings.board
        level_db = self._level_nhl_db + Calibration().zero_nhl_ppespl_db(self.sound)
        if self.coupler == "2cc":
            level_db -= references(board.transducer).lower_in_2cc_db[reference_name(self.sound)]
        return level_db + board.nominal_full_scale_db - NOMINAL_FULL_SCALE_DB

    @contextmanager
    def playing(self) -> Iterator[Iterator[Block]]:
        """The sound lasts while the blocks are taken. They end in an error if the DAC is silent."""
        assert self.unit.config.calibration == Calibration(), "open the unit with nominal=True"
        train = Train(self.ear, self._level_nhl_db, _INTERVAL_MS, self.sound)
        with self.unit.bridge.acquire(train, sample_rate_hz=8000) as blocks:
            yield self._while_heard(blocks)

    def reading(self, reading_db: float, operator: str) -> Reading:
        off_db = reading_db - self.expected_db
        if not abs(off_db) <= _PLAUSIBLE_DB:
            raise InputError(
                f"{reading_db:g} dB is not plausible for the {self.title}: a working earphone "
                f"gives {self.expected_db - _PLAUSIBLE_DB:.0f} to "
                f"{self.expected_db + _PLAUSIBLE_DB:.0f} dB {self.scale}. Check the seal in the "
                f"coupler, and that the meter shows the {_MEANING[self.scale]} level."
            )
        return Reading(
            at=now(),
            operator=operator,
            simulated=self.unit.simulation is not None,
            transducer=self.unit.settings.board.transducer,
            ear=self.ear,
            stimulus=self.sound.name,
            coupler=self.coupler,
            reading_db=reading_db,
            full_scale_pespl_db=round(self.unit.settings.board.nominal_full_scale_db + off_db, 2),
            scale=self.scale,
        )

    @property
    def _level_nhl_db(self) -> float:
        extra_db = extra_energy_db(self.sound, Calibration()) if self.sound.kind == "chirp" else 0
        return _LEVEL_NHL_DB - extra_db

    def _while_heard(self, blocks: Iterator[Block]) -> Iterator[Block]:
        silent = 0
        for block in blocks:
            for onset in block.onsets:
                if onset.doubt != "gap":
                    silent = silent + 1 if onset.doubt == "silent" else 0
            if silent >= _STIMULI_TO_JUDGE:
                raise DeviceError(
                    f"No sound reaches the {self.ear} loop-back, so no reading was stored. "
                    "Find the cause with `wavefive selftest`."
                )
            yield block


def surprises(new: list[Reading], before: list[Reading], nominal_db: float) -> list[str]:
    """Readings that deserve a second look: far from the last, the other ear or nominal."""
    old = {(r.stimulus, r.ear, r.scale): r.full_scale_pespl_db for r in before}
    current = old | {(r.stimulus, r.ear, r.scale): r.full_scale_pespl_db for r in new}
    found = []
    for stimulus, ear, scale in ((r.stimulus, r.ear, r.scale) for r in new):
        level_db = current[stimulus, ear, scale]
        if abs(change_db := level_db - old.get((stimulus, ear, scale), level_db)) > _NOTABLE_DB:
            found.append(f"The {ear} {stimulus} has changed by {change_db:+.1f} dB.")
        other_db = current.get((stimulus, "left" if ear == "right" else "right", scale), level_db)
        apart_db = abs(level_db - other_db)
        if apart_db > _NOTABLE_DB:
            found.append(f"The two ears differ by {apart_db:.1f} dB for the {stimulus}.")
        if (weak_db := nominal_db - level_db) > _NOTABLE_DB:
            found.append(
                f"The {ear} {stimulus} is {weak_db:.1f} dB under nominal_full_scale_db. For "
                "safety, that lowers its highest level."
            )
    return [f"{text} Check the earphone and its tube." for text in dict.fromkeys(found)]
