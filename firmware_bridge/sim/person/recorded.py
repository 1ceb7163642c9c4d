"""Recordings that stand in for the patient's own response and own noise."""

import math
from functools import lru_cache

import numpy as np

from firmware_bridge.sim.person.shapes import PER_MS
from firmware_bridge.simulation import EARLIEST_WAVEFORM_MS

# Half the length of the interpolating filter, in samples of the lower of the two rates.
_HALF_TAPS = 16
_PHASES = 1024


class RecordedResponse:
    def __init__(self, time_ms: np.ndarray, uv: np.ndarray) -> None:
        self._time_ms, self._uv = np.asarray(time_ms, float), np.asarray(uv, float)
        self.at = lru_cache(maxsize=16)(self._at)

    def _at(self, zero_frame: float) -> tuple[int, np.ndarray]:
        """Its first frame and its samples, for a sound whose 0 ms lies there between frames."""
        time_ms, uv = self._time_ms, self._uv
        first = math.ceil(zero_frame + max(time_ms[0], EARLIEST_WAVEFORM_MS) * PER_MS)
        at_ms = (np.arange(first, zero_frame + time_ms[-1] * PER_MS) - zero_frame) / PER_MS
        # Cubic, since straight lines would take the tops off a coarsely sampled trace.
        left = (np.searchsorted(time_ms, at_ms, "right") - 1).clip(0, len(uv) - 2)
        step_ms, slopes = np.diff(time_ms)[left], np.gradient(uv, time_ms)
        part, rise = (at_ms - time_ms[left]) / step_ms, np.diff(uv)[left]
        bend = (1 - part) * (slopes[left] * step_ms - rise) + part * (
            rise - slopes[left + 1] * step_ms
        )
        return first, uv[left] + part * rise + part * (1 - part) * bend


class RecordedBackground:
    """Plays rows × samples round and round, at the converter's rate."""

    def __init__(
        self, uv: np.ndarray, own_rate_hz: float, start_s: float, sample_rate_hz: float
    ) -> None:
        self._uv = np.atleast_2d(uv)
        self._position = start_s * own_rate_hz
        self._step = own_rate_hz / sample_rate_hz
        self._kernels = _kernels(round(max(self._step, 1.0), 2))

    def take(self, count: int) -> np.ndarray:
        taps = self._kernels.shape[1]
        steps = np.rint((self._position + np.arange(count) * self._step) * _PHASES)
        self._position += count * self._step
        whole, phase = np.divmod(steps.astype(np.int64), _PHASES)
        wanted = np.arange(whole[0], whole[-1] + taps) - (taps // 2 - 1)
        stretch = self._uv[:, wanted % self._uv.shape[1]].astype(float)
        windows = np.lib.stride_tricks.sliding_window_view(stretch, taps, axis=1)
        return np.einsum("rij,ij->ri", windows[:, whole - whole[0]], self._kernels[phase])


@lru_cache(maxsize=4)
def _kernels(thinning: float) -> np.ndarray:
    """For each fraction of a sample, a filter that also keeps out what would alias."""
    half = math.ceil(_HALF_TAPS * thinning)
    away = np.arange(1 - half, half + 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(8 * np.sqrt((1 - (away / half) ** 2).clip(0)))
    kernels = np.sinc(away / thinning) * window
    return kernels / kernels.sum(axis=1, keepdims=True)
