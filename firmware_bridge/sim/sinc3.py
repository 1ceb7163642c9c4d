"""The chip's decimation filter, applied to signals that are given at the audio rate."""

import math

import numpy as np

from stimuli.sounds import AUDIO_RATE_HZ

_STEPS_PER_FRAME = 256
# Half the length of the reconstruction filter that makes the samples a continuous signal.
_DAC_FRAMES = 8


class Sinc3Sampler:
    """Sums signals into the coming conversions. Times are in ns after conversion 0 is ready.

    The board's RC network before the chip is part of the filter.
    """

    def __init__(self, period_ns: float, channels: int, input_tau_us: float = 0.0) -> None:
        self._period_frames = period_ns * AUDIO_RATE_HZ / 1e9
        box = np.ones(round(self._period_frames * _STEPS_PER_FRAME))
        frames = np.linspace(-_DAC_FRAMES, _DAC_FRAMES, 2 * _DAC_FRAMES * _STEPS_PER_FRAME + 1)
        kernel = np.sinc(frames) * np.blackman(len(frames))
        for _ in range(3):
            kernel = _convolve(kernel, box / len(box))
        if tau_steps := input_tau_us * 1e-6 * AUDIO_RATE_HZ * _STEPS_PER_FRAME:
            decay = np.exp(-np.arange(math.ceil(8 * tau_steps)) / tau_steps)
            kernel = _convolve(kernel, decay / decay.sum())
        self._taps = math.ceil(len(kernel) / _STEPS_PER_FRAME)
        kernel = np.pad(kernel, (0, self._taps * _STEPS_PER_FRAME - len(kernel)))
        # Row p weighs consecutive frames, oldest first, when the newest is p steps old.
        self._phases = np.ascontiguousarray(kernel.reshape(self._taps, -1).T[:, ::-1])
        self._coming = np.zeros((channels, 0))
        self._next_conversion = 0

    def add(self, gains: dict[int, float], signal_uv: np.ndarray, start_ns: float) -> None:
        """One signal, into each of these channels with its gain."""
        origin = start_ns * AUDIO_RATE_HZ / 1e9 - _DAC_FRAMES
        first = max(math.ceil(origin / self._period_frames), self._next_conversion)
        stop = math.floor((origin + len(signal_uv) + self._taps - 2) / self._period_frames) + 1
        if stop <= first:
            return
        steps = np.rint((np.arange(first, stop) * self._period_frames - origin) * _STEPS_PER_FRAME)
        newest, phase = np.divmod(steps.astype(np.intp), _STEPS_PER_FRAME)
        padded = np.zeros(len(signal_uv) + 2 * self._taps)
        padded[self._taps - 1 : self._taps - 1 + len(signal_uv)] = signal_uv
        windows = np.ndarray((len(padded) - self._taps, self._taps), float, padded, strides=(8, 8))
        self._reserve(stop - self._next_conversion)
        span = slice(first - self._next_conversion, stop - self._next_conversion)
        sampled = np.vecdot(windows[newest], self._phases.take(phase, axis=0))
        for channel, gain in gains.items():
            self._coming[channel, span] += gain * sampled

    def take(self, conversions: int) -> np.ndarray:
        self._reserve(conversions)
        taken, self._coming = self._coming[:, :conversions], self._coming[:, conversions:]
        self._next_conversion += conversions
        return taken

    def _reserve(self, conversions: int) -> None:
        if conversions > (have := self._coming.shape[1]):
            grown = np.zeros((len(self._coming), conversions + 4096))
            grown[:, :have] = self._coming
            self._coming = grown


def _convolve(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    size = len(a) + len(b) - 1
    padded = 2 ** size.bit_length()
    return np.fft.irfft(np.fft.rfft(a, padded) * np.fft.rfft(b, padded))[:size]
