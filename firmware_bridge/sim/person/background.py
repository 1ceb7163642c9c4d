"""A person's own noise: EEG and muscle, which change with sleep and stirring.

The state is a function of the seed and of the time since the exam began, so it carries on from
run to run. The figures and their sources are in docs/simulator.md.
"""

import math
from functools import lru_cache

import numpy as np

from firmware_bridge.sim.person.age import Age
from firmware_bridge.simulation import Simulation

_RMS_BAND_HZ = (100, 1500)
_SPECTRUM_HZ = (50, 100, 200, 300, 500, 1000, 2000, 8000)
_SPECTRUM_DB = (2.4, 0.0, -3.8, -6.3, -11.5, -14.6, -19.0, -31.0)
_LOWEST_HZ = 10.0
# How the power goes on rising under 50 Hz, awake and fast asleep.
_DB_PER_OCTAVE = (3.5, 6.0)
# The noise is made in overlapping pieces twice this long, and sleep drifts from knot to knot.
_HOP_S = 0.5
_KNOT_S = 40.0
_EPOCH_S = 10.0
# What sleep changes the EEG's size by, in nepers from lightest to deepest.
_CALMING = 0.4


class Sleeper:
    """`eeg_uv` is the usual RMS from 100 to 1500 Hz while the person lies still."""

    def __init__(self, simulation: Simulation) -> None:
        self._seed, age = simulation.seed, Age(simulation.weeks)
        rng = self._rng(0, 0)
        self._restless = simulation.patient == "restless"
        spread = np.clip(rng.normal(0, 0.25), -0.5, 0.5)
        self.eeg_uv = age.between(1.9, 1.0) * math.exp(spread)
        if self._restless:
            self.eeg_uv = rng.uniform(12, 15)
        # Both channels have the vertex electrode, and so part of their noise, in common.
        self.shared = rng.uniform(0.4, 0.7)
        self._stirs_per_s = rng.uniform(0.5, 1.5) / age.between(180, 90)
        self._twitches_per_s = 1.0 if self._restless else 0.1
        self._depth = lru_cache(maxsize=4)(lambda knot: self._rng(1, knot).random())
        self._movements = lru_cache(maxsize=4)(self._draw_movements)

    def sleep(self, time_s: float) -> float:
        """From 0, lying awake, to 1, fast asleep."""
        if self._restless:
            return 0.0
        knot, part = divmod(time_s / _KNOT_S, 1)
        return (1 - part) * self._depth(int(knot)) + part * self._depth(int(knot) + 1)

    def size_uv(self, time_s: float) -> float:
        calm = 0.0 if self._restless else self.sleep(time_s) - 0.5
        return self.eeg_uv * math.exp(-_CALMING * calm)

    def muscle(self, time_s: np.ndarray) -> np.ndarray | None:
        """Its RMS at these times, as a multiple of `eeg_uv`; None if the person lies still."""
        tone = None
        for epoch in range(max(int(time_s[0] / _EPOCH_S) - 1, 0), int(time_s[-1] / _EPOCH_S) + 1):
            for start_s, lasts_s, height in self._movements(epoch):
                if start_s < time_s[-1] and start_s + lasts_s > time_s[0]:
                    through = ((time_s - start_s) / lasts_s).clip(0, 1)
                    tone = height * np.sin(np.pi * through) ** 2 + (0 if tone is None else tone)
        return tone

    def _draw_movements(self, epoch: int) -> list[tuple[float, float, float]]:
        """Short twitches, and stirring for some seconds, both more often in light sleep."""
        rng = self._rng(2, epoch)
        lightness = 1.0 if self._restless else 1.5 - self.sleep(epoch * _EPOCH_S)
        kinds = (
            (self._twitches_per_s, (0.1, 0.6), (2, 10)),
            (self._stirs_per_s, (2, _EPOCH_S), (3, 10)),
        )
        return [
            ((epoch + rng.random()) * _EPOCH_S, rng.uniform(*lasts_s), rng.uniform(*height))
            for per_s, lasts_s, height in kinds
            for _ in range(rng.poisson(per_s * lightness * _EPOCH_S))
        ]

    def _rng(self, purpose: int, index: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 4, purpose, index])


class Background:
    """One run's samples of the left and right channel, from `start_s` into the exam."""

    def __init__(
        self, sleeper: Sleeper, rng: np.random.Generator, start_s: float, sample_rate_hz: float
    ) -> None:
        self._sleeper, self._rng, self._rate_hz = sleeper, rng, sample_rate_hz
        self._hop = 2 ** round(math.log2(_HOP_S * sample_rate_hz))
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        hz = np.fft.rfftfreq(2 * self._hop, 1 / sample_rate_hz).clip(0.01)
        brain_db = np.interp(np.log(hz), np.log(_SPECTRUM_HZ), _SPECTRUM_DB)
        self._brain = _unit_rms(hz, 10 ** (brain_db / 20) * (hz / _LOWEST_HZ).clip(0, 1))
        self._octaves_under_50 = np.log2(50 / hz.clip(_LOWEST_HZ, 50))
        # Muscle, and under it the slow swings of electrodes that move.
        muscle = hz / np.hypot(hz, 60) / (1 + (hz / 500) ** 2) + 6 * hz / 10 / (1 + (hz / 10) ** 3)
        self._muscle = _unit_rms(hz, muscle)
        self._time_s = start_s - self._hop / sample_rate_hz
        self._tail = self._piece()[:, self._hop :]
        self._ready = np.zeros((2, 0))

    def take(self, count: int) -> np.ndarray:
        while self._ready.shape[1] < count:
            piece = self._piece()
            self._ready = np.hstack([self._ready, self._tail + piece[:, : self._hop]])
            self._tail = piece[:, self._hop :]
        taken, self._ready = self._ready[:, :count], self._ready[:, count:]
        return taken

    def _piece(self) -> np.ndarray:
        sleeper = self._sleeper
        time_s = self._time_s + np.arange(2 * self._hop) / self._rate_hz
        self._time_s = middle_s = float(time_s[self._hop])
        middle_s = max(middle_s, 0.0)
        slope_db = np.interp(sleeper.sleep(middle_s), (0, 1), _DB_PER_OCTAVE)
        brain = self._brain * 10 ** (slope_db * self._octaves_under_50 / 20)
        uv = sleeper.size_uv(middle_s) * self._noise(brain)
        if (tone := sleeper.muscle(time_s)) is not None:
            uv += sleeper.eeg_uv * tone * self._noise(self._muscle)
        return uv * self._window

    def _noise(self, spectrum: np.ndarray) -> np.ndarray:
        white = self._rng.standard_normal((2, 2 * len(spectrum))).view(complex)
        shared = self._sleeper.shared
        white[1] = shared * white[0] + math.sqrt(1 - shared**2) * white[1]
        return np.fft.irfft(white * spectrum, norm="forward")


def _unit_rms(hz: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    in_band = (hz >= _RMS_BAND_HZ[0]) & (hz <= _RMS_BAND_HZ[1])
    return spectrum / np.sqrt(4 * np.sum(spectrum[in_band] ** 2))
