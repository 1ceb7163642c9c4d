"""One cochlea, in octave bands. The figures and their sources are in docs/simulator.md.

Each band has its own threshold, latency and recovery. A sound's response is as large as its bands'
parts together, and comes at their mean latency.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firmware_bridge.sim.person.age import Age
from firmware_bridge.sim.person.shapes import BANDS_HZ, Shape
from firmware_bridge.simulation import Audiogram
from stimuli.levels import Calibration
from stimuli.sounds import cochlear_delay_s

_BANDS = range(len(BANDS_HZ))
_OCTAVES_UP = np.subtract.outer(_BANDS, _BANDS)
_TRAVEL_MS = 1000 * cochlear_delay_s(np.array(BANDS_HZ, float))
# A click is answered mostly by the base, and a chirp more evenly.
_SHARES = {"click": np.array([0.1, 0.2, 0.3, 0.4]), "chirp": np.array([0.2, 0.25, 0.28, 0.27])}
_LAG_MS = _TRAVEL_MS - _SHARES["click"] @ _TRAVEL_MS
_NEIGHBOUR_SHARE = 0.25

# Normal thresholds in dB nHL, of an adult and of a newborn.
_BROAD_THRESHOLD_DB = (5.0, 12.0)
_PIP_THRESHOLDS_DB = ((20.0, 23.6), (16.0, 17.0), (13.0, 12.9), (12.0, 12.6))
# How far an impaired ear's threshold in dB nHL lies above its loss in dB HL.
_CORRECTION_DB = np.array([12.5, 10.0, 5.0, 0.0])
_CHIRP_ADVANTAGE_DB = 5.0
# White noise raises every threshold to this far under its level in dB SPL.
_MASKED_UNDER_NOISE_DB = 22.0

# Top to trough in µV, from 30 Hz, against the dB above threshold. At threshold a response can
# just be made out, and it is gone a little below.
_FADES_DB = 5.0
_ADULT_CLICK_UV = ((-_FADES_DB, 0, 15, 35, 55, 75, 95), (0, 0.06, 0.36, 0.51, 0.56, 1.11, 1.2))
_NEWBORN_CLICK_UV = (
    (-_FADES_DB, 0, 8, 18, 28, 48, 68, 88),
    (0, 0.04, 0.09, 0.135, 0.17, 0.30, 0.48, 0.52),
)
_PIP_ABOVE_DB = (-_FADES_DB, 0, 12, 22, 32, 52, 80)
_NEWBORN_PIP_UV = (
    (0, 0.04, 0.110, 0.173, 0.226, 0.26, 0.28),
    (0, 0.04, 0.095, 0.140, 0.180, 0.22, 0.25),
    (0, 0.04, 0.085, 0.120, 0.149, 0.175, 0.21),
    (0, 0.04, 0.080, 0.112, 0.138, 0.19, 0.25),
)
_ADULT_PIP_GAIN = 1.8
_CHIRP_GAIN = ((20, 40, 60, 80), (1.36, 1.75, 1.46, 1.15))
_OCTAVE_GAIN = (1.31, 1.64, 1.52, 1.64)

_RECOVERY_MS = 15.0
_MOST_FATIGUE = 4.0
# A sound that follows can only disturb the waves that are still on their way.
_OVERTAKING_MS = 3.0
_OVERTAKING_LOSS = 0.3


class Volley(NamedTuple):
    """What the nerve sends up for one sound.

    `latency_ms` is wave V's in the average person of this age, and includes `fatigue_ms`.
    `place` runs from 0 at 500 Hz to 3 at 4 kHz.
    """

    size_uv: float
    latency_ms: float
    fatigue_ms: float
    above_threshold_db: float
    place: float


class Excitation(NamedTuple):
    """One sound in each band that it reaches, as (band, drive, size in µV, latency in ms)."""

    bands: tuple[tuple[int, float, float, float], ...]
    above_threshold_db: float
    # Fatigue stretches the latency that a click of this level has.
    click_ms: float


class Cochlea:
    """`offsets_db` is how far this ear's normal thresholds lie from the average ear's."""

    def __init__(self, age: Age, loss_db: Audiogram, offsets_db: np.ndarray) -> None:
        self._age, self._loss_db, self._offsets_db = age, np.array(loss_db), offsets_db
        self._shrinking = age.between(0.3, 0.68)
        self._slowing = age.between(0.086, 0.153)
        self.excite = lru_cache(maxsize=256)(self._excite)
        self.rest()

    def rest(self) -> None:
        self._tired = [0.0 for _ in _BANDS]
        self._tired_at_ms = [-math.inf for _ in _BANDS]

    def thresholds_db(self, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        """Each band's in dB nHL of this sound: without the ear's loss, and with it."""
        usual = [_BROAD_THRESHOLD_DB] * len(_BANDS) if shape.band is None else _PIP_THRESHOLDS_DB
        normal_db = np.array([self._age.between(*pair) for pair in usual]) + self._offsets_db
        raised_db = self._loss_db + _CORRECTION_DB
        if shape.kind == "octave":
            raised_db -= _CHIRP_ADVANTAGE_DB
        elif shape.kind == "chirp":
            raised_db = np.maximum(raised_db - _CHIRP_ADVANTAGE_DB, self._loss_db)
        return normal_db, np.where(self._loss_db > 0, np.maximum(normal_db, raised_db), normal_db)

    def answer(
        self, at_ms: float, shape: Shape, own: Excitation, later: Sequence[tuple[float, Excitation]]
    ) -> Volley:
        """The sounds must come in order. `later` has those that follow, and how many ms after."""
        total_uv = latency_ms = fatigue_ms = place = 0.0
        for band, drive, size_uv, band_ms in own.bands:
            waited_ms = max(at_ms - self._tired_at_ms[band], 0)
            tired = self._tired[band] * math.exp(-waited_ms / _RECOVERY_MS)
            self._tired[band] = tired + drive * shape.tiring
            self._tired_at_ms[band] = at_ms + shape.lasts_ms
            fatigue = min(tired / drive, _MOST_FATIGUE)
            overtaken = sum(
                other[1] / drive * math.exp(-gap_ms / _OVERTAKING_MS)
                for gap_ms, excitation in later
                for other in excitation.bands
                if other[0] == band
            )
            part_uv = size_uv / (1 + self._shrinking * fatigue**1.5 + _OVERTAKING_LOSS * overtaken)
            total_uv += part_uv
            latency_ms += part_uv * band_ms
            fatigue_ms += part_uv * own.click_ms * self._slowing * min(fatigue, 1.5)
            place += part_uv * band
        return Volley(
            total_uv,
            (latency_ms + fatigue_ms) / total_uv,
            fatigue_ms / total_uv,
            own.above_threshold_db,
            place / total_uv,
        )

    def _excite(self, shape: Shape, level_db: float, noise_spl_db: float) -> Excitation:
        band_db = _spread(level_db + shape.band_db)
        normal_db, threshold_db = self.thresholds_db(shape)
        above_db = band_db - np.maximum(threshold_db, noise_spl_db - _MASKED_UNDER_NOISE_DB)
        bands = []
        for band in np.flatnonzero(above_db > -_FADES_DB).tolist():
            # Well above its threshold, an impaired cochlea is about as quick as a normal one.
            lost_db = band_db[band] - above_db[band] - normal_db[band]
            felt_db = band_db[band] - 0.6 * lost_db * math.exp(-max(above_db[band], 0) / 15)
            bands.append(
                (
                    band,
                    10 ** (float(band_db[band]) / 40),
                    self._size_uv(shape, band, level_db, float(above_db[band])),
                    self._latency_ms(shape, band, level_db, float(felt_db), float(band_db[band])),
                )
            )
        return Excitation(tuple(bands), float(above_db.max()), self._age.wave_v_ms(level_db))

    def _size_uv(self, shape: Shape, band: int, level_db: float, above_db: float) -> float:
        if shape.band is None:
            adult_uv, newborn_uv = (
                float(np.interp(above_db, *curve)) for curve in (_ADULT_CLICK_UV, _NEWBORN_CLICK_UV)
            )
            gain = _SHARES[shape.kind][band]
            if shape.kind == "chirp":
                gain *= np.interp(level_db, *_CHIRP_GAIN)
        else:
            newborn_uv = float(np.interp(above_db, _PIP_ABOVE_DB, _NEWBORN_PIP_UV[band]))
            adult_uv = _ADULT_PIP_GAIN * newborn_uv
            gain = 1.0 if band == shape.band else _NEIGHBOUR_SHARE
            if shape.kind == "octave":
                gain *= _OCTAVE_GAIN[shape.band]
        return float(gain * self._age.size * self._age.between(adult_uv, newborn_uv))

    def _latency_ms(
        self, shape: Shape, band: int, level_db: float, felt_db: float, band_db: float
    ) -> float:
        if shape.kind != "pip" or shape.sound is None:
            return self._age.wave_v_ms(felt_db) + float(_LAG_MS[band] + shape.arrival_ms[band])
        # Neely's latencies count from the pip's start, and already hold its spread to other bands.
        level_db += felt_db - band_db
        spl_db = level_db + Calibration().zero_nhl_ppespl_db(shape.sound)
        adult_ms = 5 + 12.9 * 5 ** (-spl_db / 100) * (shape.sound.frequency_hz / 1000) ** -0.413
        return adult_ms + self._age.wave_v_ms(level_db) - _ADULT.wave_v_ms(level_db)


_ADULT = Age(1000)


def _spread(band_db: np.ndarray) -> np.ndarray:
    """Sound reaches higher bands ever more easily as it gets louder, and lower ones hardly."""
    upward_db = np.interp(band_db, (50, 90), (45, 18))
    lost_db = np.where(_OCTAVES_UP > 0, _OCTAVES_UP * upward_db, _OCTAVES_UP * -55.0)
    return (band_db - lost_db).max(axis=1)
