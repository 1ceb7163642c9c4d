"""The responses and their rivals as they would look in this recording's bins."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from edge_app.dsp.filter import Band
from edge_app.verdict import rivals
from edge_app.verdict.generic_waves import generic_waves, quirks
from edge_app.verdict.search import Search

_STEP_MS = 0.125
_MARGIN_MS = 45.0
# What a file is taken to have gone through, at least.
_WIDEST_BAND = Band(high_pass_hz=10, low_pass_hz=2000)


@dataclass(frozen=True)
class Bank:
    """Each array has a row for each bin, but `tones`. `ignored` is never evidence.

    `log_shares` says how much more than evenly each wave is expected.
    """

    first_sample: int
    bin_samples: int
    bin_ms: np.ndarray
    waves: np.ndarray
    quirks: np.ndarray
    pickup: np.ndarray
    artefact: np.ndarray
    tones: np.ndarray
    ignored: np.ndarray
    log_shares: np.ndarray | float = 0.0

    @property
    def size(self) -> int:
        return len(self.waves)

    def binned(self, uv: np.ndarray) -> np.ndarray:
        """Sweeps × samples to sweeps × bins."""
        first, width = self.first_sample, self.bin_samples
        last = first + self.size * width
        sums = np.zeros((len(uv), self.size))
        for start in range(first, first + width):
            sums += uv[:, start:last:width]
        return sums / width


def bank_for(time_ms: np.ndarray, search: Search) -> Bank:
    samples, width = search.bins(time_ms)
    samples_ms = tuple(time_ms[samples].round(6))
    return _bank(samples_ms, int(samples[0]), width, _within_reach(search, samples_ms))


def _within_reach(search: Search, samples_ms: tuple[float, ...]) -> Search:
    """A window far longer than the recording would put nearly every wave outside it."""
    first_ms, last_ms = search.window_ms
    if max(samples_ms[0] - first_ms, last_ms - samples_ms[-1]) <= _MARGIN_MS:
        return search
    return replace(search, window_ms=(max(first_ms, samples_ms[0]), min(last_ms, samples_ms[-1])))


@lru_cache(maxsize=16)
def _bank(samples_ms: tuple[float, ...], first_sample: int, width: int, search: Search) -> Bank:
    from scipy.interpolate import make_interp_spline

    fine_ms = np.arange(samples_ms[0] - _MARGIN_MS, samples_ms[-1] + 2 * _MARGIN_MS, _STEP_MS)
    hz = np.fft.rfftfreq(len(fine_ms), _STEP_MS / 1000)
    gains = (search.band or _WIDEST_BAND).gains(hz) * _neighbours(hz, search)

    def recorded(shapes: np.ndarray) -> np.ndarray:
        filtered = np.fft.irfft(np.fft.rfft(shapes) * gains, len(fine_ms))
        sampled = make_interp_spline(fine_ms, filtered.T, k=1)(samples_ms)
        return np.asarray(sampled.reshape(-1, width, len(shapes)).mean(axis=1))

    bin_ms = np.reshape(samples_ms, (-1, width)).mean(axis=1)
    return Bank(
        first_sample,
        width,
        bin_ms,
        waves=recorded(generic_waves(fine_ms, search)),
        quirks=_fewest(recorded(quirks(fine_ms, search)), 0.06),
        pickup=_fewest(recorded(rivals.pickup_shapes(fine_ms, search)), 0),
        artefact=_fewest(recorded(rivals.artefact_shapes(fine_ms, search)), 0),
        tones=rivals.tones(bin_ms, search.lowest_tone_hz),
        ignored=_ignored(bin_ms, search),
    )


def _fewest(shapes: np.ndarray, least_share: float) -> np.ndarray:
    """Fewer shapes, whose random sums are like those of these."""
    directions, sizes, _ = np.linalg.svd(shapes, full_matrices=False)
    return np.asarray((directions * sizes)[:, sizes > least_share * sizes[0]])


def _neighbours(hz: np.ndarray, search: Search) -> np.ndarray | float:
    """At random times, the stimuli before and after leave a smeared copy in the average.

    This is the spectrum of such times: 1 for the stimulus itself, and the rest for them.
    """
    if not search.spread_ms:
        return 1.0
    per_ms = hz.clip(0.1) / 1000
    memory = np.sinc(2 * per_ms * search.spread_ms) * np.exp(
        2j * np.pi * per_ms * search.interval_ms
    )
    return np.asarray((1 - np.abs(memory) ** 2) / np.abs(1 - memory) ** 2)


def _ignored(bin_ms: np.ndarray, search: Search) -> np.ndarray:
    """An offset is the same in every sweep, as a response is; so are ringing and locked hum."""
    shapes = [np.ones((1, len(bin_ms)))]
    if search.band and bin_ms[0] > search.stimulus_ms[1]:
        shapes.append(search.band.ringing(bin_ms - bin_ms[0]))
    radians = 2 * np.pi * np.outer(search.hum_hz, bin_ms) / 1000
    return np.vstack([*shapes, np.sin(radians), np.cos(radians)]).T
