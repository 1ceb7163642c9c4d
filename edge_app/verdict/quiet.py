"""How quiet a recording must be to say that it holds no response."""

import numpy as np

from edge_app.condition import Condition
from edge_app.verdict.search import tone_hz

# Animal responses are about ten times the size of human ones.
_QUIET_NV = {"adult": 40.0, "newborn": 25.0, "other": 400.0}


def quiet_nv(condition: Condition) -> float:
    """The residual noise in which a normal response would show."""
    population, level_db = condition.population or "adult", condition.hearing_level_db
    base_nv = _QUIET_NV[population]
    if population == "other":
        return base_nv
    if hz := tone_hz(condition.stimulus):
        # A pip stirs only part of the cochlea, and a low one's response is the smallest.
        return base_nv / 4 if hz < 2000 else base_nv / 2
    if level_db is None or condition.contralateral:
        return base_nv
    # A loud click's shows in twice as much, on its own side, where the early waves are.
    return base_nv * float(np.interp(level_db, (40, 70), (1, 2)))
