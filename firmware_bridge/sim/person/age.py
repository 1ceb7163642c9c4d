"""What changes as a person grows up. The sources are in docs/simulator.md."""

import numpy as np

_WEEKS = (33.5, 35.5, 39.5, 43, 59, 73, 86, 112, 138, 190, 400, 1340, 2900)
_LEVELS_DB = (0, 20, 40, 60, 80, 100)
# Wave V to slow clicks at 20, 40, 60 and 80 dB nHL. The last three are a child of seven and
# adults of 25 and 55.
_WAVE_V_MS = np.array(
    [
        [9.73, 9.60, 9.37, 9.15, 8.69, 8.60, 8.30, 8.31, 8.04, 8.10, 7.91, 7.91, 8.11],
        [8.45, 8.37, 8.09, 7.91, 7.40, 7.25, 7.03, 6.98, 6.78, 6.79, 6.67, 6.67, 6.87],
        [7.59, 7.55, 7.28, 7.07, 6.72, 6.54, 6.31, 6.22, 6.11, 6.06, 5.93, 5.93, 6.13],
        [7.03, 6.98, 6.79, 6.53, 6.24, 6.08, 5.88, 5.83, 5.71, 5.67, 5.55, 5.55, 5.75],
    ]
)
_LATER_AT_0_DB_MS = 1.4
_EARLIER_AT_100_DB_MS = 0.2
_ADULT_MS, _TERM_MS = 5.55, 6.75


class Age:
    """`youth` is 0 for an adult, 1 at term and a little more before it."""

    def __init__(self, weeks: float) -> None:
        known_ms = [float(np.interp(weeks, _WEEKS, row)) for row in _WAVE_V_MS]
        self._wave_v_ms = [
            known_ms[0] + _LATER_AT_0_DB_MS,
            *known_ms,
            known_ms[-1] - _EARLIER_AT_100_DB_MS,
        ]
        grown = weeks >= _WEEKS[-3]
        self.youth = 0.0 if grown else (known_ms[-1] - _ADULT_MS) / (_TERM_MS - _ADULT_MS)
        # What lets the waves shrink, both before term and in later life.
        self.size = float(np.interp(weeks, (33, 40, *_WEEKS[-2:]), (0.8, 1, 1, 0.9)))
        # Wave I is grown up within months of birth.
        self.wave_i_ms = float(np.interp(weeks, (40, 66), (1.79, 1.50)))

    def wave_v_ms(self, level_db: float) -> float:
        return float(np.interp(level_db, _LEVELS_DB, self._wave_v_ms))

    def between(self, adult: float, newborn: float) -> float:
        return adult + min(self.youth, 1.0) * (newborn - adult)
