"""Where the waves usually are. This guides the picker, whichever norms judge its marks."""

from functools import lru_cache

import numpy as np

from edge_app.analysis.norm_curves import built_in

_LOUD_DB, _SOFTEST_DB = 80, 20
# Under the softest published level, wave V goes on as it did just above it.
_SOFT_MS_PER_DB = 0.06


@lru_cache(maxsize=1024)
def usual_latencies_ms(age_weeks: float, level_nhl_db: float) -> np.ndarray:
    """Of waves I, III and V after a click."""
    curves = built_in().ipsilateral
    loud_ms = np.array([curves[name].at(age_weeks, _LOUD_DB)[0] for name in ("I", "III", "V")])
    below_db = np.clip(_SOFTEST_DB - level_nhl_db, 0, 30)
    five_ms = curves["V"].at(age_weeks, level_nhl_db)[0] + _SOFT_MS_PER_DB * below_db
    usual_ms = loud_ms + five_ms - loud_ms[2]
    usual_ms.flags.writeable = False
    return usual_ms
