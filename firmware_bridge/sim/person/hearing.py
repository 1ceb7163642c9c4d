"""The virtual patient's ear: cuts the audio into bursts and says how each one strikes the cochlea.

It gets samples and nothing else, so level, ear and timing can come only from the sound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stimuli.levels import Calibration
from stimuli.sounds import AUDIO_RATE_HZ, Sound, cochlear_delay_s

_PER_MS = AUDIO_RATE_HZ / 1000
_BANDS_HZ = np.array([500.0, 1000.0, 2000.0, 4000.0, 8000.0])
_BAND_SHARES = np.array([0.1, 0.2, 0.3, 0.3, 0.1])
_SILENCE_FRAMES = round(0.7 * _PER_MS)
# Only its start makes a longer sound evoke anything, and steady noise evokes nothing.
_ONSET_FRAMES = round(10 * _PER_MS)
_STEADY_FRAMES = round(200 * _PER_MS)
_FFT_FRAMES = 1024


@dataclass(frozen=True)
class Burst:
    """`time_ms` is when a standard click would have had to arrive to act at the same moment.

    `synchrony` scales the response: 1 for that click, more for a chirp, less for a narrow band.
    """

    start_ms: float
    end_ms: float
    time_ms: float
    level_nhl_db: float
    synchrony: float


class Cochlea:
    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._start_ms = 0.0
        self._frames = self._quiet_frames = 0

    def hear(self, samples: np.ndarray, start_ms: float) -> Iterator[Burst]:
        """Take the next stretch of audio, and yield the bursts that ended in it."""
        loud = np.flatnonzero(samples)
        breaks = np.flatnonzero(np.diff(loud) > _SILENCE_FRAMES) + 1
        done = 0
        for run in np.split(loud, breaks) if len(loud) else ():
            first, stop = int(run[0]), int(run[-1]) + 1
            yield from self._silence(first - done)
            if not self._frames:
                self._start_ms, self._quiet_frames = start_ms + first / _PER_MS, 0
            if self._frames < _ONSET_FRAMES:
                self._parts += [np.zeros(self._quiet_frames), samples[first:stop]]
            self._frames += self._quiet_frames + stop - first
            self._quiet_frames, done = 0, stop
        yield from self._silence(len(samples) - done)

    def is_sounding(self, *, since_ms: float) -> bool:
        """Whether a burst that began after that time has yet to end."""
        return bool(self._frames) and self._start_ms > since_ms

    def _silence(self, frames: int) -> Iterator[Burst]:
        self._quiet_frames += frames
        if self._frames and self._quiet_frames >= _SILENCE_FRAMES:
            if self._frames < _STEADY_FRAMES:
                onset = np.concatenate(self._parts)[:_ONSET_FRAMES]
                delay_ms, level_db, synchrony = _compare_with_click(onset.tobytes())
                end_ms = self._start_ms + self._frames / _PER_MS
                yield Burst(self._start_ms, end_ms, self._start_ms + delay_ms, level_db, synchrony)
            self._parts, self._frames = [], 0


@lru_cache(maxsize=16)
def _compare_with_click(onset: bytes) -> tuple[float, float, float]:
    click = Sound().waveform()
    at_0_db = click.samples * Calibration().peak_amplitude(Sound(), "left", 0.0)
    click_energy, click_arrival_ms = _in_bands(at_0_db)
    energy, arrival_ms = _in_bands(np.frombuffer(onset))
    relative = energy / click_energy
    # Loudness grows far more slowly than energy, so weak bands still count.
    weights = _BAND_SHARES * (relative / relative.max()) ** 0.25
    mean_ms, spread_ms = _centre_and_spread(arrival_ms, weights)
    click_mean_ms, click_spread_ms = _centre_and_spread(click_arrival_ms, _BAND_SHARES)
    delay_ms = mean_ms - click_mean_ms + click.zero_frame / _PER_MS
    synchrony = weights.sum() * float(np.clip(1.8 - 0.8 * spread_ms / click_spread_ms, 0.5, 1.8))
    return delay_ms, float(10 * np.log10(_BAND_SHARES @ relative)), float(synchrony)


def _in_bands(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each octave's energy, and the time at which it has travelled to its place."""
    lead = _FFT_FRAMES // 4
    octaves = np.log2(np.fft.fftfreq(_FFT_FRAMES, 1 / AUDIO_RATE_HZ).clip(1) / _BANDS_HZ[:, None])
    spectrum = np.fft.fft(np.pad(samples, (lead, 0)), _FFT_FRAMES)
    power = np.abs(np.fft.ifft(spectrum * np.exp(-4 * octaves**2))) ** 2
    energy = power.sum(axis=1)
    centre_ms = (power @ np.arange(_FFT_FRAMES) / energy - lead) / _PER_MS
    return energy, centre_ms + 1000 * cochlear_delay_s(_BANDS_HZ)


def _centre_and_spread(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    centre = np.average(values, weights=weights)
    return float(centre), float(np.sqrt(np.average((values - centre) ** 2, weights=weights)))
