"""Where a threshold probably lies, by all of a train's levels at once, and by the other trains.

This only steers a search. What is reported rests on each level's own verdict.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np

SIZES_NV = np.array([0, 15, 30, 45, 60, 80, 100, 130, 170, 220, 300, 420, 600, 900.0])
# A response grows from nothing, by about two thirds of its full size in this many dB.
_GROWTH_DB = 22.0
_FULL_NV = np.array([100, 140, 190, 260, 400, 700.0])[:, None]
_FULL_SHARES = np.array([0.12, 0.26, 0.28, 0.18, 0.1, 0.06])[:, None]
# The level in dB nHL at which it is gone: normal in about half of the ears, less common the greater
# the loss, and out of reach in a few.
_GONE_DB = np.arange(-20, 121, 2.5)
_GONE_SHARES = (
    0.056 * np.exp(-0.5 * ((_GONE_DB - 8) / 8) ** 2)
    + 0.029 * (_GONE_DB > 0) * np.exp(-_GONE_DB / 45)
    + 0.006 * (_GONE_DB > 100)
)
_GONE_SHARES /= _GONE_SHARES.sum()
# No ear follows the curve exactly, so no level may rule a threshold out by itself.
_TRUST, _LEAST_LOG = 0.9, -9.0
# The thresholds of an ear lie around a centre, and that is often near the other ear's.
_AROUND_SD_DB, _EARS_SD_DB, _EARS_ALIKE_SHARE = 7.0, 4.0, 0.6
# What is left for a threshold that is like none of the others, however well those agree.
_ODD_SHARE = 0.1


class Reading(NamedTuple):
    """One recording: its log likelihood for each of SIZES_NV, and how well each wave fits."""

    size_logs: np.ndarray
    wave_shares: np.ndarray

    @classmethod
    def of(cls, logs: np.ndarray) -> Self:
        """From log likelihood ratios, as SIZES_NV × generic waves."""
        waves = np.exp(logs - logs.max()).sum(axis=0)
        return cls(np.logaddexp.reduce(logs, axis=1), waves / waves.sum())


class Neighbour(NamedTuple):
    """Another train's `Growth.odds`. The same hearing would put ours `offset_db` over its own."""

    odds: np.ndarray
    same_ear: bool
    offset_db: float


class Growth:
    """`size_logs` are those of each level in dB nHL that has any.

    `odds` of each threshold rest on those alone, so that no train hears its own evidence back.
    """

    def __init__(
        self, size_logs: Mapping[float, np.ndarray], neighbours: Sequence[Neighbour] = ()
    ) -> None:
        fits = _FULL_SHARES * np.ones_like(_GONE_DB)
        for level_db, logs in size_logs.items():
            own = np.interp(_sizes_nv(level_db), SIZES_NV, logs - logs.max())
            fits = fits * np.exp(np.logaddexp(_TRUST * own, _LEAST_LOG))
            fits /= fits.max()
        self.odds: np.ndarray = fits.sum(axis=0) / (fits.sum(axis=0) @ _GONE_SHARES)
        self._shares = _shares_of(fits * (_expected(neighbours) if neighbours else _GONE_SHARES))

    def chance(self, level_db: float, size_nv: float) -> float:
        """That the response to this level is at least so large."""
        return float(self._shares[_sizes_nv(level_db) >= size_nv].sum())


def _expected(neighbours: Sequence[Neighbour]) -> np.ndarray:
    """The share of each threshold, before any of its own levels."""
    # The odds of each centre, in the other ear and in this one.
    centres = np.ones((2, len(_GONE_DB)))
    for odds, same_ear, offset_db in neighbours:
        ours = np.interp(_GONE_DB - offset_db, _GONE_DB, odds)
        centres[int(same_ear)] *= _ODD_SHARE + (1 - _ODD_SHARE) * (_near(_AROUND_SD_DB) @ ours)
    as_other_ear = _shares_of(_GONE_SHARES * centres[0]) @ _near(_EARS_SD_DB)
    usual = _EARS_ALIKE_SHARE * as_other_ear + (1 - _EARS_ALIKE_SHARE) * _GONE_SHARES
    around = _shares_of(usual * centres[1]) @ _near(_AROUND_SD_DB)
    return np.asarray((1 - _ODD_SHARE) * around + _ODD_SHARE * _GONE_SHARES)


@cache
def _near(sd_db: float) -> np.ndarray:
    """Each row shares one threshold out among those around it."""
    near = np.exp(-0.5 * ((_GONE_DB[:, None] - _GONE_DB) / sd_db) ** 2)
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def _shares_of(weights: np.ndarray) -> np.ndarray:
    return np.asarray(weights / weights.sum())


def _sizes_nv(level_db: float) -> np.ndarray:
    return np.asarray(-_FULL_NV * np.expm1(-(level_db - _GONE_DB).clip(0) / _GROWTH_DB))
