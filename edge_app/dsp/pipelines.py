"""The window and the band-pass method (Bywater 2014), streaming in fixed memory."""

import copy
from dataclasses import dataclass
from functools import cache

import numpy as np

from edge_app.dsp import spectra

METHODS = ("window", "bandpass")
SKIPPED_SWEEPS = 50
BANDPASS_SAMPLES = slice(16, 216)
_MEDIAN_POINTS, _MEAN_POINTS = 11, 7
_BAND_HZ = (250, 1000)
_TAPS = 1001
# Sweeps are gathered and treated this many at a time, which costs far less than one by one.
_BATCH = 64
# Sweeps are aligned to the earlier average, which is renewed after this many.
_ALIGN_GROUP = 32
_ALIGN_LAGS = np.array(sorted(range(-8, 9), key=abs))


@dataclass(frozen=True)
class Variant:
    """The paper's own suggestions: a shorter span, aligned sweeps, and Welch's estimate."""

    span_ms: int = spectra.SPAN_MS
    aligned: bool = False
    welch: bool = False

    def key(self, method: str) -> str:
        """The name under which a method's average is kept. It tells how that was made."""
        span = "" if self.span_ms == spectra.SPAN_MS else f", {self.span_ms} ms"
        return method + span + ", aligned" * self.aligned

    @property
    def bandpass_points(self) -> int:
        return len(spectra.grid_ms(self.span_ms)[BANDPASS_SAMPLES])

    @property
    def edge_sweeps(self) -> int:
        """How many at each end the band-pass filter cannot settle in."""
        return -(-(_TAPS // 2) // self.bandpass_points)

    def fewest_sweeps(self, method: str) -> int:
        return SKIPPED_SWEEPS + 1 + 2 * self.edge_sweeps * (method == "bandpass")


class Pipelines:
    """Both methods for one electrode. The result is the same however the sweeps are divided."""

    def __init__(self, time_ms: np.ndarray, variant: Variant) -> None:
        self._variant = variant
        position = np.interp(spectra.grid_ms(variant.span_ms), time_ms, np.arange(len(time_ms)))
        self._before = np.minimum(position.astype(int), len(time_ms) - 2)
        self._fraction = position - self._before
        self._to_skip = SKIPPED_SWEEPS
        self._batch = np.zeros((_BATCH, len(position)))
        self._batched = 0
        self._unfiltered = np.zeros((0, variant.bandpass_points))
        self._means = {
            "window": _ScaledMean(len(position), variant.aligned),
            "bandpass": _ScaledMean(variant.bandpass_points, variant.aligned),
        }

    def add(self, uv: np.ndarray) -> None:
        """Take accepted sweeps × samples, in recorded order."""
        uv, self._to_skip = uv[self._to_skip :], max(self._to_skip - len(uv), 0)
        while len(uv):
            part, uv = uv[: _BATCH - self._batched], uv[_BATCH - self._batched :]
            before, after = part[:, self._before], part[:, self._before + 1]
            filled = self._batched + len(part)
            self._batch[self._batched : filled] = before + self._fraction * (after - before)
            self._batched = filled
            if filled == _BATCH:
                self._treat_batch()

    def averages(self) -> dict[str, np.ndarray]:
        """By `Variant.key`, for each method that has had enough sweeps."""
        # On a copy, so that looking cannot change the order of the sums, and so their rounding.
        now = copy.copy(self)
        now._means = copy.deepcopy(self._means)
        now._treat_batch()
        return {
            self._variant.key(method): mean.total / mean.count
            for method, mean in now._means.items()
            if mean.count
        }

    def _treat_batch(self) -> None:
        sweeps, self._batched = self._batch[: self._batched], 0
        if not len(sweeps):
            return
        self._means["window"].add(_smoothed(sweeps))
        # A sweep can be filtered once its neighbours on both sides are here.
        joined = np.vstack([self._unfiltered, sweeps[:, BANDPASS_SAMPLES]])
        edge = self._variant.edge_sweeps
        self._unfiltered = joined[-2 * edge :].copy()
        if len(joined) > 2 * edge:
            self._means["bandpass"].add(_band_passed(joined)[edge:-edge])


class _ScaledMean:
    """The mean of sweeps, each with its own mean removed and scaled to Σx² = N."""

    def __init__(self, points: int, aligned: bool) -> None:
        self.total = np.zeros(points)
        self.count = 0
        self._aligned = aligned
        self._shifted = (np.arange(points) + _ALIGN_LAGS[:, None]) % points
        self._earlier = np.zeros(points)

    def add(self, sweeps: np.ndarray) -> None:
        sweeps = sweeps - sweeps.mean(axis=1, keepdims=True)
        rms = np.sqrt(np.mean(sweeps**2, axis=1, keepdims=True))
        sweeps = sweeps / np.where(rms > 1e-12, rms, np.inf)
        while len(sweeps):
            room = _ALIGN_GROUP - self.count % _ALIGN_GROUP if self._aligned else len(sweeps)
            part, sweeps = sweeps[:room], sweeps[room:]
            if self._aligned:
                candidates = part[:, self._shifted]
                part = candidates[np.arange(len(part)), (candidates @ self._earlier).argmax(axis=1)]
            self.total += part.sum(axis=0)
            self.count += len(part)
            if self._aligned and self.count % _ALIGN_GROUP == 0:
                self._earlier = self.total.copy()


def _smoothed(sweeps: np.ndarray) -> np.ndarray:
    """A running median, then a running mean. The samples at each end stay as they are."""
    from scipy.ndimage import median_filter, uniform_filter1d

    smooth = sweeps.copy()
    # SciPy's median is many times quicker in one dimension, and the ends are not used.
    inner = slice(_MEDIAN_POINTS // 2, -(_MEDIAN_POINTS // 2))
    smooth[:, inner] = median_filter(sweeps.ravel(), _MEDIAN_POINTS).reshape(sweeps.shape)[:, inner]
    inner = slice(_MEAN_POINTS // 2, -(_MEAN_POINTS // 2))
    smooth[:, inner] = uniform_filter1d(smooth, _MEAN_POINTS)[:, inner]
    return smooth


def _band_passed(sweeps: np.ndarray) -> np.ndarray:
    """Joined end to end and filtered, with the delay removed. Both ends wrap round."""
    size = 1 << sweeps.size.bit_length()
    filtered = np.fft.irfft(np.fft.rfft(sweeps.ravel(), size) * _gain(size), size)
    return filtered[: sweeps.size].reshape(sweeps.shape)


@cache
def _gain(size: int) -> np.ndarray:
    from scipy.signal import firwin

    taps = firwin(_TAPS, _BAND_HZ, pass_zero=False, window="hamming", fs=spectra.RATE_HZ)
    return np.fft.rfft(np.roll(np.pad(taps, (0, size - _TAPS)), -(_TAPS // 2))).real
