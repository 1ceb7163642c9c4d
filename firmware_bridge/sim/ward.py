"""What reaches the electrodes from the room and from the unit itself, whoever is connected."""

import math
from typing import NamedTuple

import numpy as np

from firmware_bridge.sim.person.shapes import PER_MS

_HUM_HARMONICS = np.array([1, 2, 3, 5, 7, 9])
_HUM_SHARES = np.array([1, 0.05, 0.2, 0.08, 0.04, 0.02])
_TONES_UV = (0.1, 10.0)
_TONES_HZ = (70.0, 1200.0)
_FREE_TONES, _LOCKED_TONES = 2, 3
# The rate is worked out from this many stimuli, and again each time that their number doubles.
_FEWEST_ONSETS, _MOST_ONSETS = 8, 4096
_PICKUP_UV = (0.3, 5.0)
_PICKUP_MS = np.arange(round(30 * PER_MS)) / PER_MS


class Tones:
    """Steady sines. `uv` is channels × tones of complex amplitudes at 0 s."""

    def __init__(self, hz: np.ndarray, uv: np.ndarray) -> None:
        self.hz, self.uv = hz, uv
        self._grid = (0, 0.0)
        self._turns = np.zeros(0)

    def at(self, start_s: float, count: int, period_s: float) -> np.ndarray:
        if self._grid != (count, period_s):
            self._grid = (count, period_s)
            self._turns = np.exp(2j * np.pi * np.outer(self.hz, np.arange(count) * period_s))
        return (self.uv * np.exp(2j * np.pi * self.hz * start_s) @ self._turns).real

    def retuned(self, hz: np.ndarray, at_s: float) -> "Tones":
        """The same tones at other frequencies, with no jump at that moment."""
        return Tones(hz, self.uv * np.exp(2j * np.pi * (self.hz - hz) * at_s))


def hum(rng: np.random.Generator, mains_hz: float, size_uv: float) -> Tones:
    phases = np.exp(2j * np.pi * rng.random(len(_HUM_SHARES)))
    return Tones(mains_hz * _HUM_HARMONICS, size_uv * _HUM_SHARES * phases[None])


class _Tuning(NamedTuple):
    since_s: float
    rate_hz: float
    onsets: int
    tones: Tones


class Interference:
    """Tones of other equipment. By bad luck, some lie on multiples of the mean stimulus rate."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._free, self._untuned = _any_tones(rng, _FREE_TONES), _any_tones(rng, _LOCKED_TONES)
        self._tunings: list[_Tuning] = []
        self._onsets_s: list[float] = []
        self._train: object = None

    def begin(self, time_s: float) -> None:
        """A run starts. Forget what was learnt while the bridge ran ahead of this moment."""
        self._tunings = [tuning for tuning in self._tunings if tuning.since_s < time_s][-1:]
        self.pause()

    def pause(self) -> None:
        self._onsets_s, self._train = [], None

    def notice(self, train: object, onset_s: float, now_s: float) -> None:
        """One stimulus of some train. The tones follow the train that was heard first."""
        self._train = self._train or train
        if train != self._train or len(self._onsets_s) == _MOST_ONSETS:
            return
        self._onsets_s.append(onset_s)
        count = len(self._onsets_s)
        if count < _FEWEST_ONSETS or count.bit_count() > 1:
            return
        rate_hz = 1 / np.polyfit(np.arange(count), self._onsets_s, 1)[0]
        doubt = 3 * np.std(np.diff(self._onsets_s)) * rate_hz / math.sqrt(count) + 1e-4
        tones = self._untuned
        multiples = np.rint(tones.hz / rate_hz).clip(1)
        if self._tunings:
            _, old_hz, old_count, tones = self._tunings[-1]
            if abs(rate_hz / old_hz - 1) < doubt:
                if count <= old_count:
                    return
                multiples = np.rint(tones.hz / old_hz)
        self._tunings.append(
            _Tuning(now_s, rate_hz, count, tones.retuned(multiples * rate_hz, now_s))
        )

    def at(self, start_s: float, count: int, period_s: float) -> np.ndarray:
        locked = self._tunings[-1].tones if self._tunings else self._untuned
        return self._free.at(start_s, count, period_s) + locked.at(start_s, count, period_s)


def pickup_uv(rng: np.random.Generator) -> np.ndarray:
    """What each stimulus leaves on the two electrodes, whatever its level and polarity."""
    decay = np.exp(-_PICKUP_MS / rng.uniform(1, 5))
    shapes = (
        decay,
        decay * np.sin(2 * np.pi * rng.uniform(0.12, 0.9) * _PICKUP_MS),
        decay - np.exp(-_PICKUP_MS / rng.uniform(0.2, 0.8)),
        # A pulse through a coupling capacitor, which swings back once the pulse ends.
        decay - np.interp(_PICKUP_MS - 1, _PICKUP_MS, decay, left=0),
    )
    shape = shapes[rng.integers(len(shapes))]
    size_uv = rng.choice([-1, 1]) * _log_uniform(rng, _PICKUP_UV, 1)
    return rng.uniform(0.5, 1, (2, 1)) * size_uv * shape / np.abs(shape).max()


def _any_tones(rng: np.random.Generator, count: int) -> Tones:
    sizes_uv = _log_uniform(rng, _TONES_UV, count) * rng.uniform(0.6, 1, (2, count))
    phases = np.exp(2j * np.pi * rng.random(count))
    return Tones(_log_uniform(rng, _TONES_HZ, count), sizes_uv.clip(*_TONES_UV) * phases)


def _log_uniform(rng: np.random.Generator, span: tuple[float, float], count: int) -> np.ndarray:
    return np.exp(rng.uniform(math.log(span[0]), math.log(span[1]), count))
