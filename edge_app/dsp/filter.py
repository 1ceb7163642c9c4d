"""The band-pass filter on the continuous signal. SciPy is imported late: it is slow to load."""

from dataclasses import dataclass

import numpy as np

# Nearer than this to the Nyquist frequency, the converter's own filter is the low-pass.
_HIGHEST_SHARE_OF_RATE = 0.45


@dataclass(frozen=True)
class Band:
    """Butterworth edges. A first-order high-pass moves wave V least."""

    high_pass_hz: float = 100.0
    low_pass_hz: float = 3000.0
    high_pass_order: int = 1
    low_pass_order: int = 2

    def sections(self, sample_rate_hz: float) -> np.ndarray:
        from scipy import signal

        edges = [(self.high_pass_order, self.high_pass_hz, "highpass")]
        if self.low_pass_hz < _HIGHEST_SHARE_OF_RATE * sample_rate_hz:
            edges.append((self.low_pass_order, self.low_pass_hz, "lowpass"))
        return np.vstack([signal.butter(*edge, fs=sample_rate_hz, output="sos") for edge in edges])

    def gains(self, hz: np.ndarray) -> np.ndarray:
        """The complex response, as if the sample rate were high."""
        high_pass = (1j * hz / self.high_pass_hz)[:, None]
        low_pass = (1j * hz / self.low_pass_hz)[:, None]
        passed = (high_pass / (high_pass - _poles(self.high_pass_order))).prod(axis=1)
        return np.asarray(passed / (low_pass - _poles(self.low_pass_order)).prod(axis=1))

    def ringing(self, time_ms: np.ndarray) -> np.ndarray:
        """The shapes in which the high-pass goes on ringing after an artefact has ended."""
        poles = _poles(self.high_pass_order)
        modes = np.exp(np.outer(poles, 2 * np.pi * self.high_pass_hz * time_ms / 1000))
        return np.vstack([modes.real[poles.imag > -1e-9], modes.imag[poles.imag > 1e-9]])


def _poles(order: int) -> np.ndarray:
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


class StreamingFilter:
    """Causal, with its state carried from block to block."""

    def __init__(self, band: Band, sample_rate_hz: float) -> None:
        self._sections = band.sections(sample_rate_hz)
        self._state: np.ndarray | None = None

    def apply(self, uv: np.ndarray) -> np.ndarray:
        """Channels × samples in, the same out."""
        from scipy import signal

        if self._state is None:
            # An electrode's offset of millivolts would otherwise ring through the first sweeps.
            self._state = signal.sosfilt_zi(self._sections)[:, None, :] * uv[None, :, :1]
        filtered, self._state = signal.sosfilt(self._sections, uv, zi=self._state)
        return filtered
