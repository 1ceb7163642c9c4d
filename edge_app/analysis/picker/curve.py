"""An average on a fine grid: its peaks, and the sizes of its waves."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from edge_app.analysis.result import Wave, WaveName
from edge_app.analysis.trace import Trace

_STEP_MS = 0.01
_SAME_PEAK_MS = 0.3
_LAST_MS = 30.0
_TROUGH_WITHIN_MS = {"I": 1.2, "III": 1.3, "V": 2.8}


class Curve:
    def __init__(self, trace: Trace) -> None:
        first_ms = max(trace.time_ms[0], 0.0)
        self.time_ms = np.arange(first_ms, min(trace.time_ms[-1], _LAST_MS), _STEP_MS)
        self._uv = CubicSpline(trace.time_ms, trace.uv)(self.time_ms)
        self._smoothed: dict[float, np.ndarray] = {}
        self._fine_uv = self.smoothed(0.06)

    def smoothed(self, sd_ms: float) -> np.ndarray:
        if sd_ms not in self._smoothed:
            self._smoothed[sd_ms] = gaussian_filter1d(self._uv, sd_ms / _STEP_MS, mode="nearest")
        return self._smoothed[sd_ms]

    def within(self, first_ms: float, last_ms: float) -> np.ndarray:
        return (self.time_ms >= first_ms) & (self.time_ms <= last_ms)

    def top_near(self, latency_ms: float, sd_ms: float) -> float:
        """The curve's own peak there. One further off is another wave, so a shoulder stays."""
        near = self.within(latency_ms - _SAME_PEAK_MS, latency_ms + _SAME_PEAK_MS)
        tops_ms = self.time_ms[peaks(self.smoothed(sd_ms)) & near]
        return float(min(tops_ms, key=lambda ms: abs(ms - latency_ms), default=latency_ms))

    def ripple_uv(self, from_ms: float) -> float:
        """The RMS of what is as quick as a wave, from there on. Infinite if that is too short."""
        after = self.within(from_ms, self.time_ms[-1] - 0.4)
        if after.sum() * _STEP_MS < 2.5:
            return np.inf
        return float(np.std((self._fine_uv - self.smoothed(0.45))[after]))

    def fall_uv(self, latency_ms: float, within_ms: float) -> float:
        peak_uv = np.interp(latency_ms, self.time_ms, self._fine_uv)
        after_uv = self._fine_uv[self.within(latency_ms, latency_ms + within_ms)]
        return float(peak_uv - after_uv.min(initial=peak_uv))

    def wave(self, name: WaveName, latency_ms: float, *, doubtful: bool = False) -> Wave:
        return Wave(
            latency_ms=round(float(latency_ms), 3),
            amplitude_uv=round(self.fall_uv(latency_ms, _TROUGH_WITHIN_MS[name]), 4),
            doubtful=doubtful,
        )


def peaks(values: np.ndarray) -> np.ndarray:
    inner = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    return np.pad(inner, 1)
