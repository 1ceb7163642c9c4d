"""What the electrodes pick up besides the response: EEG, muscle and mains hum."""

import numpy as np

_ABR_BAND_HZ = (100, 3000)
_KERNEL_S = 0.064
_HUM_HARMONICS = np.array([1, 2, 3, 5, 7, 9])
_HUM_SHARES = np.array([1, 0.05, 0.2, 0.08, 0.04, 0.02])


class Background:
    """`eeg_uv` is the RMS from 100 to 3000 Hz between muscle bursts."""

    def __init__(
        self,
        rng: np.random.Generator,
        period_ns: float,
        *,
        eeg_uv: float,
        bursts_per_s: float,
        hum_uv: float,
        mains_hz: float,
    ) -> None:
        self._rng = rng
        self._rate_hz = 1e9 / period_ns
        self._taps = round(_KERNEL_S * self._rate_hz)
        hz = np.fft.rfftfreq(self._taps, 1 / self._rate_hz)
        brain = 100 / np.hypot(hz, 15)
        muscle = hz / np.hypot(hz, 80) / (1 + (hz / 500) ** 2)
        self._kernels = np.array([self._kernel(hz, brain), self._kernel(hz, muscle)])
        self._kernels *= eeg_uv / np.sqrt(2)
        self._spectra: np.ndarray | None = None
        self._tail = np.zeros((2, self._taps))
        self._offsets_uv = rng.normal(0, 5000, (2, 1))
        self._hum_uv = hum_uv * _HUM_SHARES * np.exp(2j * np.pi * rng.random(len(_HUM_SHARES)))
        self._hum_radians = 2 * np.pi * mains_hz / self._rate_hz * _HUM_HARMONICS
        self._hum_turns = np.zeros((len(_HUM_SHARES), 0), complex)
        self._bursts_per_s = bursts_per_s
        self._sample = 0
        self._burst = self._next_burst(0)

    def take(self, count: int) -> np.ndarray:
        """The next samples of the left and right channel. `count` stays the same in a run."""
        size = 1 << (count + self._taps - 1).bit_length()
        if self._spectra is None:
            self._spectra = np.fft.rfft(self._kernels, size)[:, None]
            self._hum_turns = np.exp(1j * np.outer(self._hum_radians, np.arange(count)))
        white = self._rng.standard_normal((2, 3, count))
        # Both channels share the vertex electrode, and so half their noise.
        drive = (white[:, :2] + white[:, 2:]) / np.sqrt(2)
        drive[1] *= self._muscle_tone(count)
        uv = np.fft.irfft((np.fft.rfft(drive, size) * self._spectra).sum(axis=0))
        uv[:, : self._taps] += self._tail
        self._tail = uv[:, count : count + self._taps]
        hum_uv = (
            self._hum_uv * np.exp(1j * self._hum_radians * self._sample) @ self._hum_turns
        ).real
        self._sample += count
        return uv[:, :count] + hum_uv + self._offsets_uv

    def _kernel(self, hz: np.ndarray, shape: np.ndarray) -> np.ndarray:
        in_band = (hz >= _ABR_BAND_HZ[0]) & (hz <= _ABR_BAND_HZ[1])
        shape = shape / np.sqrt(np.sum(shape[in_band] ** 2) / len(hz))
        return np.fft.fftshift(np.fft.irfft(shape, self._taps)) * np.hanning(self._taps)

    def _next_burst(self, after_sample: float) -> tuple[float, float, float]:
        """Its first and last sample, and how many times the usual muscle activity it reaches."""
        start = after_sample + self._rng.exponential(1 / self._bursts_per_s) * self._rate_hz
        return start, start + self._rng.uniform(0.1, 0.6) * self._rate_hz, self._rng.uniform(3, 15)

    def _muscle_tone(self, count: int) -> np.ndarray | float:
        start, stop, height = self._burst
        if start >= self._sample + count:
            return 1.0
        if stop < self._sample + count:
            self._burst = self._next_burst(self._sample + count)
        through = ((self._sample + np.arange(count) - start) / (stop - start)).clip(0, 1)
        return 1 + height * np.sin(np.pi * through) ** 2
