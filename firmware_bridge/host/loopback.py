"""Finds a known stimulus in the loop-back channels, to a fraction of a sample."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio

# How far the sound card's own account of a stimulus's time may be out.
SEARCH_MS = 2.5
_LAGS_PER_SAMPLE = 8
_OVERSAMPLING = 16
_MIN_SNR = 4.5
# Under this share of its proper size a stimulus was not played as asked, or on one side only.
_MIN_GAIN = 0.6
_MAD_TO_SD = 1.4826


class Match(NamedTuple):
    """`lag` is in samples after the place where the stimulus was expected."""

    lag: float
    gain: float
    heard: bool


class Matcher:
    """A bank of what the ADC would show for the stimulus at each lag, over one fixed stretch."""

    def __init__(
        self,
        audio: Audio,
        span_ms: tuple[float, float],
        sample_rate_hz: float,
        full_scale_uv: float,
    ) -> None:
        per_ms = sample_rate_hz / 1000
        reach = math.ceil(SEARCH_MS * per_ms)
        self.channels = np.flatnonzero(np.abs(audio.event).max(axis=0))
        self.first = math.floor(span_ms[0] * per_ms) - reach - 2
        self.stop = math.ceil(span_ms[1] * per_ms) + reach + 3
        self._lags = np.linspace(-reach, reach, 2 * reach * _LAGS_PER_SAMPLE + 1)

        event_uv = audio.event[:, self.channels].sum(axis=1) * full_scale_uv
        frames, seen_uv = _through_sinc3(event_uv, sample_rate_hz)
        samples = np.arange(self.first, self.stop) - self._lags[:, None]
        bank = np.interp(
            audio.zero_frame + samples * AUDIO_RATE_HZ / sample_rate_hz, frames, seen_uv
        )
        bank -= bank.mean(axis=1, keepdims=True)
        self._norms = np.linalg.norm(bank, axis=1)
        self._bank = (bank / self._norms[:, None]).astype(np.float32)

    def match(self, stretch_uv: np.ndarray) -> Match:
        """`stretch_uv` runs from `first` to `stop` around the expected sample, as condensation."""
        stretch = (stretch_uv - stretch_uv.mean()).astype(np.float32)
        scores = self._bank @ stretch
        best = int(scores[1:-1].argmax()) + 1
        before, score, after = scores[best - 1 : best + 2].tolist()
        bend = before - 2 * score + after
        between = max(-1.0, min(1.0, 0.5 * (before - after) / bend)) if bend < 0 else 0.0
        misfit = np.sort(np.abs(stretch - score * self._bank[best]))
        noise_uv = _MAD_TO_SD * float(misfit[len(misfit) // 2])
        proper = float(self._norms[best])
        heard = score > _MIN_SNR * noise_uv and score + 2 * noise_uv > _MIN_GAIN * proper
        return Match(float(self._lags[best]) + between / _LAGS_PER_SAMPLE, score / proper, heard)


def _through_sinc3(event_uv: np.ndarray, sample_rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The event on a fine grid of audio frames, without the filter's delay.

    The electrodes share that delay, so an onset found with it left in needs no correction.
    """
    margin = 64
    padded = np.pad(event_uv, margin)
    response = np.sinc(np.fft.rfftfreq(len(padded), 1 / AUDIO_RATE_HZ) / sample_rate_hz) ** 3
    fine = np.fft.irfft(np.fft.rfft(padded) * response, len(padded) * _OVERSAMPLING) * _OVERSAMPLING
    return np.arange(len(fine)) / _OVERSAMPLING - margin, fine


class DriftFit:
    """A line from audio frames to ADC samples, through the latest onsets."""

    _POINTS = 16
    _POINTS_TO_JUDGE = 4
    _STRAYS_TO_RESTART = 3

    def __init__(self, tolerance_samples: float) -> None:
        self._tolerance_samples = tolerance_samples
        self._points: deque[tuple[int, float]] = deque(maxlen=self._POINTS)
        self._strays = 0

    def restart(self) -> None:
        self._points.clear()

    def place(self, frame: int, measured_sample: float) -> float | None:
        """The fitted sample, or None if the measurement is too far off the line to be trusted."""
        if len(self._points) >= self._POINTS_TO_JUDGE and (
            abs(measured_sample - self._at(frame)) > self._tolerance_samples
        ):
            self._strays += 1
            if self._strays >= self._STRAYS_TO_RESTART:
                self.restart()
            return None
        self._strays = 0
        self._points.append((frame, measured_sample))
        return self._at(frame) if len(self._points) > 2 else measured_sample

    def _at(self, frame: int) -> float:
        frames, samples = np.array(self._points).T
        mean_frame, mean_sample = frames.sum() / len(frames), samples.sum() / len(frames)
        spread = frames - mean_frame
        return mean_sample + (frame - mean_frame) * (spread @ samples) / (spread @ spread)
