"""The shape of one person's waves, on the electrode of the ear that heard and on the other."""

from functools import lru_cache

import numpy as np

from firmware_bridge.sim.person.age import Age
from firmware_bridge.sim.person.cochlea import Volley
from firmware_bridge.sim.person.shapes import PER_MS

# The waves are drawn around wave V, which is at 0.
_BEFORE_FRAMES = round(10 * PER_MS)
_TIME_MS = np.arange(-_BEFORE_FRAMES, round(18 * PER_MS)) / PER_MS
_DELAYED_EXTRA_MS = 0.65
_ABOVE_THRESHOLD_DB = (0, 15, 35, 55, 70)
# Towards threshold the fast waves fade before the slow one, and the early ones first.
_FAST_SHARE = (0.15, 0.45, 0.75, 0.92, 1.0)
_EARLY_SHARE = (0.0, 0.15, 0.4, 0.7, 1.0)
_WIDTH = (1.3, 1.2, 1.1, 1.03, 1.0)
# From 500 Hz to 4 kHz: the apex fires less in step than the base.
_PLACES = (0, 1, 2, 3)
_FAST_BY_PLACE = (0.3, 0.65, 1.0, 1.0)
_WIDTH_BY_PLACE = (1.35, 1.15, 1.0, 1.0)


class Brainstem:
    """One side's. `person` draws what both sides share, and `side` the rest."""

    def __init__(
        self, age: Age, person: np.random.Generator, side: np.random.Generator, *, delayed: bool
    ) -> None:
        def share(low: float, high: float) -> float:
            return low + (high - low) * (0.8 * person.random() + 0.2 * side.random())

        def size(spread: float) -> float:
            return person.lognormal(-(spread**2) / 2, spread) * side.lognormal(0, 0.08)

        one_to_five_ms = age.wave_v_ms(80) - age.wave_i_ms
        one_to_three_ms = age.between(0.512, 0.555) * one_to_five_ms
        spreads_ms = [age.between(*pair) for pair in ((0.12, 0.2), (0.12, 0.23), (0.13, 0.2))]
        own_ms = person.normal(0, spreads_ms).clip(-2.5 * np.array(spreads_ms), None)
        own_ms += side.normal(0, 0.03, 3) + delayed * np.array([0, 1, 1]) * _DELAYED_EXTRA_MS
        self._later_ms = float(own_ms.sum())
        self._three_ms = one_to_three_ms - one_to_five_ms - own_ms[2]
        self._one_ms = self._three_ms - one_to_three_ms - own_ms[1]

        self._size = size(0.2)
        self._size_i = age.between(0.7, 0.9) * size(0.2)
        self._size_ii = share(0.1, 0.45)
        self._size_iii = age.between(0.8, 1.0) * size(0.2)
        self._fast = share(0.65, 1.0)
        self._width = age.between(1.0, 1.25) * share(0.85, 1.15)
        self._skew = share(1.0, 1.5)
        self._trough_ms = share(2.7, 4.3)
        self._trough_depth = share(0.35, 0.6)
        self._rebound = share(0.0, 0.2)
        self._iv_ms = share(0.55, 0.85)
        complex_iv_v, shoulder_vi = person.random(2) < (0.3, 0.4)
        self._size_iv = share(0.7, 1.1) if complex_iv_v else share(0.05, 0.3)
        self._vi_ms = share(1.35, 1.75)
        self._size_vi = share(0.5, 0.8) if shoulder_vi else share(0.0, 0.15)
        self._other_side = age.between(share(0.75, 0.95), share(-0.25, 0.5))
        self._waves = lru_cache(maxsize=256)(self._draw)

    def respond(self, volley: Volley, share: float) -> tuple[float, np.ndarray]:
        """How many frames after 0 ms it starts, and its µV on the same and on the other side."""
        # Rounded, so that a train needs only a few drawings.
        waves = self._waves(
            round(volley.above_threshold_db / 2) * 2,
            round(volley.place * 4) / 4,
            round(volley.fatigue_ms, 1),
        )
        start = (volley.latency_ms + self._later_ms) * PER_MS - _BEFORE_FRAMES
        return start, share * volley.size_uv * self._size * waves

    def _draw(self, above_db: float, place: float, fatigue_ms: float) -> np.ndarray:
        """With the top of wave V at 0 ms, and 1 from there to the trough."""
        fast, early, widening = (
            np.interp(above_db, _ABOVE_THRESHOLD_DB, row)
            for row in (_FAST_SHARE, _EARLY_SHARE, _WIDTH)
        )
        fast *= self._fast * np.interp(place, _PLACES, _FAST_BY_PLACE)
        widening *= np.interp(place, _PLACES, _WIDTH_BY_PLACE)
        width = self._width * widening

        def peak(at_ms: float, rise_ms: float, dip: float) -> np.ndarray:
            """A fast wave falls more steeply than it rose, and overshoots."""
            rise_ms *= width
            fall_ms = rise_ms / self._skew
            dip_ms = at_ms + 3.2 * fall_ms
            return (1 - dip) * _hump(at_ms, rise_ms, fall_ms) - dip * _hump(
                dip_ms, fall_ms, 1.6 * rise_ms
            )

        # Fatigue builds up along the pathway, so it delays the early waves less.
        one_ms, three_ms = self._one_ms - 0.7 * fatigue_ms, self._three_ms - 0.4 * fatigue_ms
        wave_i = self._size_i * early * peak(one_ms, 0.18, 0.35)
        wave_ii = self._size_ii * early * peak((one_ms + three_ms) / 2 + 0.1, 0.17, 0.3)
        wave_iii = self._size_iii * np.sqrt(early) * peak(three_ms, 0.22, 0.3)
        late = (
            self._size_iv * 0.7 * _hump(-self._iv_ms * width, 0.2 * width, 0.2 * width)
            + peak(0, 0.26, 0.3)
            + self._size_vi * peak(self._vi_ms, 0.22, 0.25)
        )
        trough_ms = self._trough_ms * np.sqrt(widening)
        rise_ms = -0.45 * self._three_ms * widening
        slow = (
            (1 - self._trough_depth) * _hump(0, rise_ms, 0.3 * trough_ms)
            - self._trough_depth * _hump(trough_ms, 0.3 * trough_ms, 1.5 * widening)
            + self._rebound * _hump(trough_ms + 4 * widening, 1.2, 1.5)
        )
        same = slow + fast * (wave_i + wave_ii + wave_iii + late)
        other = self._other_side * (slow + fast * (0.1 * wave_i + wave_ii + 0.6 * wave_iii + late))
        near = round(0.3 * PER_MS)
        top = _BEFORE_FRAMES - near + int(same[_BEFORE_FRAMES - near :][: 2 * near].argmax())
        both = np.roll([same, other], _BEFORE_FRAMES - top, axis=1)
        return both / (same[top] - same[top:].min())


def _hump(at_ms: float, rise_ms: float, fall_ms: float) -> np.ndarray:
    from_top_ms = _TIME_MS - at_ms
    return np.exp(-0.5 * (from_top_ms / np.where(from_top_ms < 0, rise_ms, fall_ms)) ** 2)
