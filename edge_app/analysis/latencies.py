"""Where the waves usually are. This guides the picker, and is no norm."""

import numpy as np

from edge_app.condition import Population

# Waves I, III and V for clicks at 80 dB nHL, and how much later they come at lower levels.
_LATENCIES_MS = {"adult": (1.5, 3.57, 5.53), "newborn": (1.79, 4.54, 6.75)}
_LEVELS_DB = (0, 20, 40, 60, 80)
_LATER_MS = (3.2, 2.07, 1.06, 0.35, 0.0)


def usual_latencies_ms(population: Population, level_nhl_db: float) -> np.ndarray:
    """Of waves I, III and V after a click."""
    return np.array(_LATENCIES_MS[population]) + np.interp(level_nhl_db, _LEVELS_DB, _LATER_MS)
