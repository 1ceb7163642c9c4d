"""Where a threshold probably lies, by all of a train's levels at once.

This only steers a search. What is reported rests on each level's own verdict.
"""

from collections.abc import Mapping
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
# No ear follows the curve exactly, so no level may rule a threshold out by itself.
_TRUST, _LEAST_LOG = 0.9, -9.0


class Reading(NamedTuple):
    """One recording: its log likelihood for each of SIZES_NV, and how well each wave fits."""

    size_logs: np.ndarray
    wave_shares: np.ndarray

    @classmethod
    def of(cls, logs: np.ndarray) -> Self:
        """From log likelihood ratios, as SIZES_NV × generic waves."""
        waves = np.exp(logs - logs.max()).sum(axis=0)
        return cls(np.logaddexp.reduce(logs, axis=1), waves / waves.sum())


class Growth:
    """`size_logs` are those of each level in dB nHL that has any."""

    def __init__(self, size_logs: Mapping[float, np.ndarray]) -> None:
        shares = _FULL_SHARES * _GONE_SHARES
        for level_db, logs in size_logs.items():
            own = np.interp(_sizes_nv(level_db), SIZES_NV, logs - logs.max())
            shares = shares * np.exp(np.logaddexp(_TRUST * own, _LEAST_LOG))
        self._shares = shares / shares.sum()

    def chance(self, level_db: float, size_nv: float) -> float:
        """That the response to this level is at least so large."""
        return float(self._shares[_sizes_nv(level_db) >= size_nv].sum())

    @property
    def doubt_db(self) -> float:
        """The SD of the threshold."""
        shares = self._shares.sum(axis=0)
        return float(np.sqrt(shares @ (_GONE_DB - shares @ _GONE_DB) ** 2))


def _sizes_nv(level_db: float) -> np.ndarray:
    return np.asarray(-_FULL_NV * np.expm1(-(level_db - _GONE_DB).clip(0) / _GROWTH_DB))
