"""When a response is expected, and how quiet a recording must be to say that there is none."""

import re

import numpy as np

from edge_app.analysis.trace import Population, Trace
from edge_app.dsp.evidence import Search
from stimuli.sounds import cochlear_delay_s

_WINDOWS_MS = {"adult": (4.0, 13.0), "newborn": (5.0, 14.0), "other": (1.0, 8.0)}
# Waves I, III and V for clicks at 80 dB nHL, and how much later they come at lower levels.
_LATENCIES_MS = {"adult": (1.5, 3.57, 5.53), "newborn": (1.79, 4.54, 6.75)}
# A newborn's I-V interval over an adult's.
_NEWBORN_SLOWNESS = 1.2
_LEVELS_DB = (0, 20, 40, 60, 80)
_LATER_MS = (3.2, 2.07, 1.06, 0.35, 0.0)
# Animal responses are about ten times the size of human ones.
_QUIET_NV = {"adult": 40.0, "newborn": 25.0, "other": 400.0}


def tone_delay_ms(stimulus: str | None) -> float:
    """How much later than a click's the response can be: half a pip, and its way up the cochlea."""
    if not (hz := _tone_hz(stimulus)):
        return 0.0
    return max(2500 / hz + 1000 * float(cochlear_delay_s(hz) - cochlear_delay_s(2500)), 0.0)


def search(population: Population, stimulus: str | None) -> Search:
    first_ms, last_ms = _WINDOWS_MS[population]
    delay_ms = 0.0 if population == "other" else tone_delay_ms(stimulus)
    return Search(
        (first_ms + 0.3 * delay_ms, last_ms + delay_ms),
        human=population != "other",
        slowness=_NEWBORN_SLOWNESS if population == "newborn" else 1.0,
    )


def latencies_ms(population: Population, level_nhl_db: float) -> np.ndarray:
    """Of waves I, III and V after a click. They guide the search and are no norms."""
    return np.array(_LATENCIES_MS[population]) + np.interp(level_nhl_db, _LEVELS_DB, _LATER_MS)


def quiet_nv(trace: Trace) -> float:
    """The residual noise in which a normal response would show."""
    population, level_db = trace.population or "adult", trace.hearing_level_db
    base_nv = _QUIET_NV[population]
    if population == "other":
        return base_nv
    if hz := _tone_hz(trace.stimulus):
        # A pip stirs only part of the cochlea, and a low one's response is the smallest.
        return base_nv / 4 if hz < 2000 else base_nv / 2
    if level_db is None or trace.contralateral:
        return base_nv
    # A loud click's shows in twice as much, on its own side, where the early waves are.
    return base_nv * float(np.interp(level_db, (40, 70), (1, 2)))


def _tone_hz(stimulus: str | None) -> float | None:
    tone = re.match(r"tone (\d+\.?\d*) Hz", stimulus or "")
    return max(float(tone[1]), 250.0) if tone else None
