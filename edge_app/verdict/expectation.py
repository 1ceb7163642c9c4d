"""What to expect of a level, given a response to a louder one in the same ear."""

import numpy as np

from edge_app.verdict.generic_waves import wave_v_ms
from edge_app.verdict.growth import Reading
from edge_app.verdict.search import Search

# Wave V comes this much later for each dB less, and more in an impaired ear near its threshold.
_LATER_MS_PER_DB = 0.05
_LEAST_SD_MS, _SD_MS_PER_DB = 0.35, 0.03
# What is left for a response that does not come when it should.
_UNEXPECTED_SHARE = 0.1
# A response further above says too little of when this one will come, or whether.
FURTHEST_DB = 25.0
_LEAST_ODDS, _DB_A_DECADE = 12.5, 12.5


def enough_odds(below_db: float) -> float:
    """An error here lowers the threshold by `below_db`, so the odds grow with that."""
    return float(_LEAST_ODDS * 10 ** (below_db / _DB_A_DECADE))


def expected_shares(search: Search, louder: Reading, below_db: float) -> np.ndarray:
    """For each generic wave, the log of how much more than evenly it is expected."""
    v_ms = wave_v_ms(search)
    late_ms = v_ms[:, None] - v_ms - _LATER_MS_PER_DB * below_db
    near = np.exp(-0.5 * (late_ms / (_LEAST_SD_MS + _SD_MS_PER_DB * below_db)) ** 2) + 1e-12
    shares = near / near.mean(axis=0) @ louder.wave_shares
    return np.asarray(np.log(_UNEXPECTED_SHARE + (1 - _UNEXPECTED_SHARE) * shares))
