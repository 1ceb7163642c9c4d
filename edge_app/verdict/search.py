"""Where a response is looked for."""

import re
from dataclasses import dataclass

import numpy as np

from edge_app.condition import Population
from edge_app.dsp.filter import Band
from edge_app.dsp.mains import MAINS_HZ
from stimuli.sounds import cochlear_delay_s

_FEWEST_BINS, _MOST_BINS = 8, 90
_HUMAN_BIN_MS, _ANIMAL_BIN_MS = 0.4, 0.25
# The noise on either side of a response tells what the noise under it is.
_CONTEXT_MS = 6.0
# Before this, a file may hold the stimulus's own artefact.
_CLEAR_FROM_MS = 1.0
# A recording of 10 ms just covers an adult's window.
_LEAST_COVERAGE = 0.64
_WINDOWS_MS = {"adult": (4.0, 13.0), "newborn": (5.0, 14.0), "other": (1.0, 8.0)}
# A newborn's I-V interval over an adult's.
_NEWBORN_SLOWNESS = 1.2
_LOWEST_HZ, _OCTAVE_SHARE = 250.0, 0.3


@dataclass(frozen=True)
class Search:
    """Where to look, and whether to expect a human wave V there, and how slow a one.

    `clear_ms` is the stretch that may be used to tell it from noise and from pick-up, which
    starts within `stimulus_ms`. The sweeps went through `band`, and came every `interval_ms`
    ± `spread_ms`. A sine of any of `hum_hz` is never evidence: by default the mains itself, for
    when the stimulus rate is not known. `soft` stimuli give no waves before the window.
    A sine under `lowest_tone_hz` is not taken for interference. Near threshold, a response is
    expected to be `faint`.
    """

    window_ms: tuple[float, float]
    human: bool = True
    slowness: float = 1.0
    band: Band | None = None
    hum_hz: tuple[int, ...] = MAINS_HZ
    clear_ms: tuple[float, float] = (_CLEAR_FROM_MS, np.inf)
    stimulus_ms: tuple[float, float] = (-1.0, 0.0)
    interval_ms: float = 0.0
    spread_ms: float = 0.0
    soft: bool = False
    lowest_tone_hz: float = 0.0
    faint: bool = False

    @property
    def early(self) -> bool:
        """Whether the nerve's own waves are sought too."""
        return self.window_ms[0] < 2

    @property
    def size_scale(self) -> float:
        """Animal responses are about ten times the size of human ones."""
        return 1.0 if self.human else 10.0

    @property
    def span_ms(self) -> tuple[float, float]:
        """What is tested, as far as it was recorded."""
        (first_ms, last_ms), (from_ms, to_ms) = self.window_ms, self.clear_ms
        return min(first_ms, from_ms), min(last_ms + _CONTEXT_MS, max(to_ms, last_ms))

    def bins(self, time_ms: np.ndarray) -> tuple[np.ndarray, int]:
        """The samples that are tested, and how many make a bin."""
        first_ms, last_ms = self.span_ms
        samples = np.flatnonzero((time_ms >= first_ms) & (time_ms <= last_ms))
        bin_ms = _HUMAN_BIN_MS * max(self.slowness / 1.3, 1) if self.human else _ANIMAL_BIN_MS
        step_ms = np.ptp(time_ms) / max(len(time_ms) - 1, 1) or bin_ms
        width = max(round(bin_ms / step_ms), len(samples) // _MOST_BINS + 1)
        return samples[: len(samples) // width * width], width

    def fits(self, time_ms: np.ndarray) -> bool:
        ignored = 1 + (self.band.high_pass_order if self.band else 0) + 2 * len(self.hum_hz)
        samples, width = self.bins(time_ms)
        return len(samples) // width >= ignored + _FEWEST_BINS and len(self.samples(time_ms)) > 4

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
    delay_ms = 0.0 if population == "other" else _delay_ms(frequency_hz(stimulus))
    # An octave chirp starts early by most of that delay.
    late_ms = delay_ms if tone_hz(stimulus) else _OCTAVE_SHARE * delay_ms
    return Search(
        window_ms or (first_ms + 0.3 * late_ms, last_ms + late_ms),
        human=population != "other",
        # A low tone stirs the nerve less in step, which widens the waves.
        slowness=(_NEWBORN_SLOWNESS if population == "newborn" else 1.0) + 0.06 * delay_ms,
    )


def tone_delay_ms(stimulus: str | None) -> float:
    """How much later than a click's the response can be: half a pip, and its way up the cochlea."""
    return _delay_ms(tone_hz(stimulus))


def _delay_ms(hz: float | None) -> float:
    if not hz:
        return 0.0
    hz = max(hz, _LOWEST_HZ)
    return max(2500 / hz + 1000 * float(cochlear_delay_s(hz) - cochlear_delay_s(2500)), 0.0)


def frequency_hz(stimulus: str | None) -> float | None:
    """Of a tone pip or an octave chirp."""
    narrow = re.match(r"(?:tone|chirp) (\d+\.?\d*) Hz", stimulus or "")
    return float(narrow[1]) if narrow else None


def tone_hz(stimulus: str | None) -> float | None:
    return frequency_hz(stimulus) if stimulus and stimulus.startswith("tone") else None
