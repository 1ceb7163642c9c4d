"""The outer hair cells' own potential, which copies the sound and so follows its polarity."""

from functools import lru_cache

import numpy as np

from firmware_bridge.sim.person.shapes import PER_MS, Shape
from firmware_bridge.simulation import Audiogram

_TIME_MS = np.arange(round(6 * PER_MS)) / PER_MS
_OTHER_SIDE = np.array([[1.0], [0.15]])
# It grows as the sound does up to this level, and half as fast in dB above it.
_KNEE_DB = 70.0
_FAINTEST_DB = 25.0


class Microphonic:
    def __init__(self, rng: np.random.Generator, loss_db: Audiogram, *, neuropathy: bool) -> None:
        self._at_90_db_uv = rng.uniform(*((0.35, 0.6) if neuropathy else (0.1, 0.4)))
        self._loss_db = float(np.mean(loss_db[1:]))
        since_ms = (_TIME_MS - rng.uniform(0.2, 0.4)).clip(0)
        ringing_ms = 1.3 if neuropathy else 0.45
        envelope = (1 - np.exp(-since_ms / 0.2)) * np.exp(-since_ms / ringing_ms)
        self._ringing = envelope * np.sin(2 * np.pi * rng.uniform(1.35, 1.65) * since_ms)
        self._copy = lru_cache(maxsize=16)(self._ring)

    def respond(self, shape: Shape, level_db: float, polarity: float) -> np.ndarray | None:
        """Its µV on the same and on the other side, from the sound's first sample."""
        level_db -= self._loss_db
        if level_db < _FAINTEST_DB:
            return None
        under_db = (90 - level_db) / 2 + max(_KNEE_DB - level_db, 0) / 2
        return polarity * self._at_90_db_uv * 10 ** (-under_db / 20) * self._copy(shape)

    def _ring(self, shape: Shape) -> np.ndarray:
        uv = np.convolve(shape.samples, self._ringing)
        return _OTHER_SIDE * uv / np.ptp(uv)
