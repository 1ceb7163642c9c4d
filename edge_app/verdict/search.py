"""Where a response is looked for."""

import re
from dataclasses import dataclass

import numpy as np

from edge_app.condition import Population
from edge_app.dsp.filter import Band
from edge_app.dsp.mains import MAINS_HZ
from stimuli.sounds import cochlear_delay_s

FEWEST_DIMENSIONS = 5
# A recording of 10 ms just covers an adult's window.
_LEAST_COVERAGE = 0.64
_WINDOWS_MS = {"adult": (4.0, 13.0), "newborn": (5.0, 14.0), "other": (1.0, 8.0)}
# A newborn's I-V interval over an adult's.
_NEWBORN_SLOWNESS = 1.2


@dataclass(frozen=True)
class Search:
    """Where to look, and whether to expect a human wave V there, and how slow a one.

    The ringing of the `band` that the sweeps went through is never evidence. Nor is a sine of
    any of `hum_hz`: by default the mains itself, for when the stimulus rate is not known.
    No verdict is given before `earliest_sweeps`.
    """

    window_ms: tuple[float, float]
    human: bool = True
    slowness: float = 1.0
    band: Band | None = None
    earliest_sweeps: int = 0
    hum_hz: tuple[int, ...] = MAINS_HZ

    def fits(self, time_ms: np.ndarray) -> bool:
        ignored = 1 + (self.band.high_pass_order if self.band else 0) + 2 * len(self.hum_hz)
        return len(self.samples(time_ms)) >= ignored + FEWEST_DIMENSIONS

    def covered_by(self, time_ms: np.ndarray) -> bool:
        """Whether enough of the window was recorded to say that nothing is in it."""
        inside_ms = time_ms[self.samples(time_ms)]
        wanted_ms = _LEAST_COVERAGE * (self.window_ms[1] - self.window_ms[0])
        return self.fits(time_ms) and bool(np.ptp(inside_ms) >= wanted_ms)

    def samples(self, time_ms: np.ndarray) -> np.ndarray:
        return np.flatnonzero((time_ms >= self.window_ms[0]) & (time_ms <= self.window_ms[1]))


def search_for(
    population: Population | None,
    stimulus: str | None,
    window_ms: tuple[float, float] | None = None,
) -> Search:
    """The usual one, unless `window_ms` is given."""
    first_ms, last_ms = _WINDOWS_MS[population or "adult"]
    delay_ms = 0.0 if population == "other" else tone_delay_ms(stimulus)
    return Search(
        window_ms or (first_ms + 0.3 * delay_ms, last_ms + delay_ms),
        human=population != "other",
        slowness=_NEWBORN_SLOWNESS if population == "newborn" else 1.0,
    )


def tone_delay_ms(stimulus: str | None) -> float:
    """How much later than a click's the response can be: half a pip, and its way up the cochlea."""
    if not (hz := tone_hz(stimulus)):
        return 0.0
    return max(2500 / hz + 1000 * float(cochlear_delay_s(hz) - cochlear_delay_s(2500)), 0.0)


def tone_hz(stimulus: str | None) -> float | None:
    tone = re.match(r"tone (\d+\.?\d*) Hz", stimulus or "")
    return max(float(tone[1]), 250.0) if tone else None
