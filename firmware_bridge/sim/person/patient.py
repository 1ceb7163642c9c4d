"""A virtual person's brainstem. The figures and their sources are in docs/simulator.md."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from firmware_bridge.sim.person.hearing import Burst
from firmware_bridge.simulation import Simulation
from stimuli.sounds import AUDIO_RATE_HZ

_TIME_MS = np.arange(round(0.018 * AUDIO_RATE_HZ)) * 1000 / AUDIO_RATE_HZ
_LEVELS_DB = (0, 10, 20, 40, 60, 80, 100)
# How much later than at 80 dB nHL all waves come.
_DELAY_MS = (3.2, 2.65, 2.07, 1.06, 0.35, 0.0, -0.15)
# The early waves fade sooner than wave V.
_EARLY_GROWTH = (0.0, 0.0, 0.05, 0.25, 0.6, 1.0, 1.1)
_DELAYED_EXTRA_MS = 1.3


@dataclass(frozen=True)
class _Population:
    """Clicks at 80 dB nHL: waves I, III and V, and the SD of I, I-III and III-V."""

    latencies_ms: tuple[float, float, float]
    spreads_ms: tuple[float, float, float]
    amplitudes_uv: tuple[float, float, float]
    wave_v_growth: tuple[float, ...]
    width: float
    rate_shift_ms: float
    eeg_uv: tuple[float, float]


_ADULT = _Population(
    latencies_ms=(1.50, 3.57, 5.53),
    spreads_ms=(0.12, 0.13, 0.14),
    amplitudes_uv=(0.384, 0.42, 0.825),
    wave_v_growth=(0.1, 0.3, 0.55, 0.79, 0.87, 1.0, 1.05),
    width=1.0,
    rate_shift_ms=0.5,
    eeg_uv=(2.0, 3.0),
)
_NEWBORN = _Population(
    latencies_ms=(1.79, 4.54, 6.75),
    spreads_ms=(0.20, 0.25, 0.22),
    amplitudes_uv=(0.25, 0.25, 0.35),
    wave_v_growth=(0.0, 0.1, 0.28, 0.48, 0.75, 1.0, 1.05),
    width=1.25,
    rate_shift_ms=0.8,
    eeg_uv=(1.0, 2.0),
)


class Patient:
    def __init__(self, simulation: Simulation) -> None:
        rng = np.random.default_rng([simulation.seed, 1])
        self._population = population = _NEWBORN if simulation.infant else _ADULT
        intervals_ms = rng.normal(
            np.diff(population.latencies_ms, prepend=0), population.spreads_ms
        )
        if simulation.patient == "delayed":
            intervals_ms[1:] += _DELAYED_EXTRA_MS / 2
        self._latencies_ms = np.cumsum(intervals_ms) + rng.normal(0, 0.04, (2, 3))
        self._amplitudes_uv = (
            rng.lognormal(0, 0.2) * rng.lognormal(0, 0.1, (2, 3)) * population.amplitudes_uv
        )
        deaf = simulation.patient in ("deaf", "restless")
        self._threshold_db = np.inf if deaf else rng.uniform(0, 10) + 5 * simulation.infant
        self.restless = simulation.patient == "restless"
        self.eeg_uv = rng.uniform(*((12.0, 15.0) if self.restless else population.eeg_uv))
        self.impedances_kohm = rng.uniform(1.0, 3.5, 3)
        self._recorded = simulation.waveform
        self._waves = lru_cache(maxsize=256)(self._make_waves)

    def respond(
        self, ear: int, burst: Burst, before: Burst | None, after: Burst | None
    ) -> tuple[float, np.ndarray] | None:
        """When the response starts, and its µV at the audio rate on each electrode."""
        if burst.level_nhl_db < self._threshold_db:
            return None
        if self._recorded:
            time_ms, uv = self._recorded
            grid_ms = np.arange(time_ms[0], time_ms[-1], 1000 / AUDIO_RATE_HZ)
            return burst.time_ms + grid_ms[0], np.tile(np.interp(grid_ms, time_ms, uv), (2, 1))
        fatigue = _masking(burst, before, burst.start_ms - before.end_ms) if before else 0.0
        # A sound that follows can only disturb the waves that are still on their way.
        overtaken = _masking(burst, after, 4 * (after.start_ms - burst.end_ms)) if after else 0.0
        size = burst.synchrony / (1 + 0.2 * fatigue + 0.2 * overtaken)
        level_db = round(burst.level_nhl_db, 1)
        return burst.time_ms, size * self._waves(ear, level_db, round(fatigue, 2))

    def _make_waves(self, ear: int, level_db: float, fatigue: float) -> np.ndarray:
        population = self._population
        delay_ms = np.interp(level_db, _LEVELS_DB, _DELAY_MS)
        # The published latencies were taken at about 13 clicks a second.
        rate_shift_ms = population.rate_shift_ms * (min(fatigue, 2.0) - 0.13) / 0.9
        one, three, five = (
            self._latencies_ms[ear] + delay_ms + rate_shift_ms * np.array([0.3, 0.6, 1])
        )
        early = np.interp(level_db, _LEVELS_DB, _EARLY_GROWTH)
        late = np.interp(level_db, _LEVELS_DB, population.wave_v_growth)
        size_i, size_iii, size_v = self._amplitudes_uv[ear] * (early, np.sqrt(early * late), late)
        width = population.width * (1 + 0.2 * max(delay_ms, 0))

        def bump(at_ms: float, sd_ms: float) -> np.ndarray:
            return np.exp(-0.5 * ((_TIME_MS - at_ms) / (sd_ms * width)) ** 2)

        wave_i = size_i * (0.65 * bump(one, 0.17) - 0.35 * bump(one + 0.55 * width, 0.2))
        wave_ii = size_i * 0.25 * bump((one + three) / 2 + 0.1, 0.17)
        wave_iii = size_iii * (0.7 * bump(three, 0.22) - 0.3 * bump(three + 0.7 * width, 0.25))
        wave_iv = size_v * 0.22 * bump(five - 0.7 * width, 0.22)
        wave_v = size_v * (0.6 * bump(five, 0.28) - 0.42 * bump(five + 1.3 * width, 0.5))
        same_side = wave_i + wave_ii + wave_iii + wave_iv + wave_v
        other_side = 0.1 * wave_i + wave_ii + 0.6 * wave_iii + wave_iv + 0.85 * wave_v
        return np.array([same_side, other_side] if ear == 0 else [other_side, same_side])


def _masking(burst: Burst, other: Burst, gap_ms: float) -> float:
    """How much another sound tires the nerve: 1 for an equal one 10 ms away."""
    return 10 ** (min(other.level_nhl_db - burst.level_nhl_db, 30) / 40) * 10 / max(gap_ms, 3.0)
