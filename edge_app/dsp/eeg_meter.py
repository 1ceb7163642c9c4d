"""How much EEG one electrode shows, whatever band is recorded."""

import numpy as np

_BIN_MS = 2.5
# What is left of the past after this many bins.
_MEMORY, _MEMORY_BINS = 0.9, 40


class EegMeter:
    """It follows the steps between means of 2.5 ms, which weigh 50 to 250 Hz most.

    `converter_uv` is the converter's own noise, which is taken off. `slow_uv` is the RMS of those
    steps in the last second or so, or None before there is any.
    """

    def __init__(self, sample_rate_hz: float, converter_uv: float) -> None:
        self._bin = round(_BIN_MS * sample_rate_hz / 1000)
        self._converter_uv2 = 2 * converter_uv**2 / self._bin
        self._power_uv2: float | None = None

    @property
    def slow_uv(self) -> float | None:
        if self._power_uv2 is None:
            return None
        return max(self._power_uv2 - self._converter_uv2, 0.0) ** 0.5

    def add(self, uv: np.ndarray) -> None:
        if bins := len(uv) // self._bin:
            means_uv = uv[: bins * self._bin].reshape(bins, -1).mean(axis=1)
            now_uv2 = float(np.diff(means_uv).var()) if bins > 2 else 0.0
            before_uv2 = now_uv2 if self._power_uv2 is None else self._power_uv2
            memory = _MEMORY ** (bins / _MEMORY_BINS)
            self._power_uv2 = memory * before_uv2 + (1 - memory) * now_uv2
