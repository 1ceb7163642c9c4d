"""Where waves are expected before the trace is looked at, as logarithms of relative chances.

Disease makes a wave late and seldom early, so every late side falls off slowly.
"""

import numpy as np

from edge_app.analysis.latencies import usual_latencies_ms
from edge_app.analysis.picker import shapes
from edge_app.condition import ADULT_WEEKS, TERM_WEEKS, Condition
from edge_app.verdict.search import tone_delay_ms

# Some systems count an insert earphone's tube into their latencies.
_TUBE_MS = 0.9
_SICKEST_MS = 2.8
_SLOW_ALONE = 0.02
_LOUD_DB, _SOFT_DB = 90, 30
# How latency grows as level falls: (share of the usual growth, dB lost on the way in, chance).
# Recruitment and some chirps flatten it, and a conductive loss moves it to its steep part.
GROWTHS = ((1.0, 0, 0.45), (0.55, 0, 0.15), (1.0, 15, 0.25), (1.1, 35, 0.15))


def plateau(
    ms: np.ndarray,
    first_ms: float,
    last_ms: float,
    early_sd_ms: float,
    late_ms: float,
    least: float = -np.inf,
) -> np.ndarray:
    """0 between the two times. After them it falls by 1 every `late_ms`, down to `least`."""
    late = np.maximum(-(ms - last_ms).clip(0) / late_ms, least)
    return late - 0.5 * ((first_ms - ms).clip(0) / early_sd_ms) ** 2


def usual_range_ms(condition: Condition) -> tuple[np.ndarray, np.ndarray]:
    """The earliest and the latest usual I, III and V of a click."""
    # "Adult" is also what a file of unknown age is called.
    unknown = condition.age_weeks is None and condition.population != "newborn"
    ages_weeks = (ADULT_WEEKS, TERM_WEEKS) if unknown else (condition.assumed_age_weeks,) * 2
    level_db = condition.hearing_level_db
    levels_db = (_LOUD_DB, _SOFT_DB) if level_db is None else (level_db, level_db)
    earliest_ms, latest_ms = map(usual_latencies_ms, ages_weeks, levels_db)
    return earliest_ms, latest_ms


def wave_v(condition: Condition, latencies_ms: np.ndarray) -> np.ndarray:
    """Chances, which sum to 1."""
    first_ms, last_ms = (usual_ms[2] for usual_ms in usual_range_ms(condition))
    delay_ms, stimulus = tone_delay_ms(condition.stimulus), condition.stimulus
    # The softer the sound, the more people differ.
    first_ms -= 0.3 + 0.3 * max(first_ms - 6, 0)
    if stimulus and stimulus.startswith("chirp"):
        # A chirp's 0 ms differs from maker to maker.
        first_ms, last_ms = min(first_ms - 0.8, 5.5), last_ms + 0.5
    logs = plateau(
        latencies_ms, first_ms + 0.15 * delay_ms, last_ms + _TUBE_MS + delay_ms, 0.22, 0.6
    )
    # Far later than disease would put it, a wave is a muscle's or the midbrain's.
    logs -= ((latencies_ms - last_ms - delay_ms - _SICKEST_MS).clip(0) / 0.5) ** 2
    return np.exp(logs) / np.exp(logs).sum()


def builds(condition: Condition, *, alone: bool) -> np.ndarray:
    """Chances, which sum to 1. `alone` says that nothing else speaks for a response."""
    level_db = condition.hearing_level_db
    softness = 0.5 if level_db is None else (70 - level_db) / 40
    softness = float(np.clip(max(softness, 0) + tone_delay_ms(condition.stimulus) / 5, 0, 1))
    chances = np.array([build.chances for build in shapes.BUILDS]) @ (1 - softness, softness)
    # Slow noise passes for a slow wave too easily.
    chances[shapes.SLOWEST] *= _SLOW_ALONE if alone else 1
    return chances / chances.sum()


def missing_wave_v(condition: Condition, latencies_ms: np.ndarray) -> np.ndarray:
    """Where it might have been, in a trace that has only early waves.

    Those show only at loud levels, and a lone peak later than they come is wave V itself.
    """
    usual_ms = usual_latencies_ms(condition.assumed_age_weeks, _LOUD_DB)[2]
    return (latencies_ms > 4.8) & (
        latencies_ms < usual_ms + 1.1 + tone_delay_ms(condition.stimulus) / 2
    )


def steps(louder: Condition, softer: Condition, latencies_ms: np.ndarray) -> np.ndarray:
    """The chance of each softer latency after each louder one: growths × louder × softer."""
    weeks, stretch = louder.assumed_age_weeks, 1 + tone_delay_ms(louder.stimulus) / 10
    levels_db = [condition.hearing_level_db or 0 for condition in (louder, softer)]
    later_ms = latencies_ms - latencies_ms[:, None]
    chances = []
    for share, lost_db, _ in GROWTHS:
        first_ms, second_ms = (usual_latencies_ms(weeks, db - lost_db)[2] for db in levels_db)
        usual_ms = share * stretch * (second_ms - first_ms)
        sd_ms = 0.07 + 0.15 * usual_ms + 0.002 * (levels_db[0] - levels_db[1])
        # One step in ten is unusual, and then more often long than short.
        wide = _normal(later_ms, 1.15 * usual_ms + 0.05, 0.12 + 1.4 * sd_ms)
        stray = 1e-5 * np.exp(-3 * np.abs(later_ms - usual_ms))
        chances.append(0.9 * _normal(later_ms, usual_ms, sd_ms) + 0.1 * wide + stray)
    return np.array(chances) * (latencies_ms[1] - latencies_ms[0])


def _normal(ms: np.ndarray, mean_ms: float, sd_ms: float) -> np.ndarray:
    return np.exp(-0.5 * ((ms - mean_ms) / sd_ms) ** 2) / (sd_ms * np.sqrt(2 * np.pi))
