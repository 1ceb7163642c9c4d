"""Single sounds: clicks, chirps and tone pips."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

AUDIO_RATE_HZ = 44_100
TONE_FREQUENCIES_HZ = (500, 1000, 2000, 4000)
STANDARD_CLICK_US = 100.0

_CHIRP_BAND_HZ = (350.0, 10_000.0)
# The component that defines a chirp's 0 ms, so that wave V falls near a click's.
_CHIRP_ZERO_HZ = 2500.0
# An octave chirp is cut where it has fallen to this share of its peak.
_OCTAVE_FLOOR = 0.01
_FFT_FRAMES = 4096


@dataclass(frozen=True)
class Waveform:
    """Mono samples at AUDIO_RATE_HZ, and the position in them that counts as 0 ms."""

    samples: np.ndarray
    zero_frame: float

    @property
    def span_ms(self) -> tuple[float, float]:
        """When the sound starts and ends."""
        ms_per_frame = 1000 / AUDIO_RATE_HZ
        return -self.zero_frame * ms_per_frame, (len(self.samples) - self.zero_frame) * ms_per_frame


@dataclass(frozen=True)
class Sound:
    """One stimulus. `duration_us` is a click's width at half its height.

    `frequency_hz` is a tone pip's. `band_hz` makes a chirp the octave around that frequency.
    """

    kind: Literal["click", "chirp", "tone"] = "click"
    duration_us: float = STANDARD_CLICK_US
    ramp_us: float = 23.0
    frequency_hz: int = 1000
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None
    band_hz: int | None = None

    @property
    def name(self) -> str:
        name: str = self.kind
        if self.kind == "tone":
            name += f" {self.frequency_hz} Hz"
        elif self.kind == "chirp" and self.band_hz:
            name += f" {self.band_hz} Hz"
        elif self.kind == "click" and self.duration_us != STANDARD_CLICK_US:
            name += f" {self.duration_us:g} µs"
        if self.high_pass_hz:
            name += f", high-pass {self.high_pass_hz:g} Hz"
        if self.low_pass_hz:
            name += f", low-pass {self.low_pass_hz:g} Hz"
        return name

    @property
    def unfiltered(self) -> "Sound":
        """The sound whose level and calibration this one takes."""
        return replace(self, high_pass_hz=None, low_pass_hz=None)

    def waveform(self) -> Waveform:
        """The condensation form, with a peak of 1 before any filtering."""
        return _waveform(self)


def cochlear_delay_s(frequency_hz: np.ndarray | float) -> np.ndarray:
    """The travel time that a chirp makes up for (Elberling, Callø and Don 2010, chirp 3)."""
    return 0.1083 * np.asarray(frequency_hz) ** -0.4563


@lru_cache(maxsize=32)
def _waveform(sound: Sound) -> Waveform:
    if sound.kind == "click":
        plain = _click(sound.duration_us, sound.ramp_us)
    elif sound.kind == "chirp":
        plain = _octave_chirp(sound.band_hz) if sound.band_hz else _chirp()
    else:
        plain = _tone_pip(sound.frequency_hz)
    if sound == sound.unfiltered:
        return plain
    return _filtered(plain, sound.high_pass_hz, sound.low_pass_hz)


def _click(duration_us: float, ramp_us: float) -> Waveform:
    width = duration_us * 1e-6 * AUDIO_RATE_HZ
    # A ramp of at least one frame keeps the area of a click that ends between two frames.
    ramp = max(ramp_us * 1e-6 * AUDIO_RATE_HZ, 1.0)
    frames = np.arange(np.ceil(width + ramp) + 1)
    samples = np.clip(frames / ramp, 0, 1) - np.clip((frames - width) / ramp, 0, 1)
    return Waveform(samples / samples.max(), ramp / 2)


def _tone_pip(frequency_hz: int) -> Waveform:
    """Two cycles rising, one level, two falling."""
    cycles = np.arange(np.ceil(5 * AUDIO_RATE_HZ / frequency_hz) + 1) * frequency_hz / AUDIO_RATE_HZ
    envelope = np.clip(np.minimum(cycles, 5 - cycles) / 2, 0, 1)
    return Waveform(envelope * np.sin(2 * np.pi * cycles), 0.0)


def _chirp() -> Waveform:
    """The standard click's spectrum, with the low frequencies played first."""
    low_hz, high_hz = _CHIRP_BAND_HZ
    margin_s = 0.0003
    frequency_hz = np.fft.rfftfreq(_FFT_FRAMES, 1 / AUDIO_RATE_HZ)
    lead_s = cochlear_delay_s(np.array([low_hz, _CHIRP_ZERO_HZ, high_hz]))
    delay_s = margin_s + lead_s[0] - cochlear_delay_s(np.clip(frequency_hz, low_hz, high_hz))
    phase = -2 * np.pi * np.cumsum(delay_s) * frequency_hz[1]
    band = np.interp(
        frequency_hz, [0.8 * low_hz, 1.3 * low_hz, 0.9 * high_hz, high_hz], [0, 1, 1, 0]
    )
    magnitude = band * np.abs(np.sinc(frequency_hz * STANDARD_CLICK_US * 1e-6))
    frames = round((lead_s[0] - lead_s[2] + 2 * margin_s) * AUDIO_RATE_HZ)
    samples = np.fft.irfft(magnitude * np.exp(1j * phase))[:frames] * ramps(frames, margin_s * 1000)
    zero_frame = (margin_s + lead_s[0] - lead_s[1]) * AUDIO_RATE_HZ
    return Waveform(samples / np.abs(samples).max(), float(zero_frame))


def _octave_chirp(band_hz: int) -> Waveform:
    """The chirp through a filter with no delay, so that each frequency keeps its moment.

    The filter is 6 dB down half an octave away, and neighbouring octaves add up to the chirp.
    """
    whole, lead = _chirp(), _FFT_FRAMES // 4
    frequency_hz = np.fft.rfftfreq(_FFT_FRAMES, 1 / AUDIO_RATE_HZ)
    octaves = np.log2(frequency_hz.clip(1) / band_hz).clip(-1, 1)
    spectrum = np.fft.rfft(np.pad(whole.samples, (lead, 0)), _FFT_FRAMES)
    samples = np.fft.irfft(spectrum * np.cos(np.pi / 2 * octaves) ** 2)
    zero_frame = lead + whole.zero_frame
    loud = np.flatnonzero(np.abs(samples) > _OCTAVE_FLOOR * np.abs(samples).max())
    first, last = min(loud[0], int(zero_frame)), max(loud[-1], int(zero_frame) + 1)
    samples = samples[first : last + 1] * ramps(last + 1 - first, 500 / band_hz)
    return Waveform(samples / np.abs(samples).max(), float(zero_frame - first))


def _filtered(plain: Waveform, high_pass_hz: float | None, low_pass_hz: float | None) -> Waveform:
    """Through causal fourth-order Butterworth filters, cut where the ringing has died away."""
    s = 1j * np.fft.rfftfreq(_FFT_FRAMES, 1 / AUDIO_RATE_HZ)
    poles = np.exp(1j * np.pi * np.array([5, 7, 9, 11]) / 8)
    spectrum = np.fft.rfft(plain.samples, _FFT_FRAMES)
    for corner_hz, zeros in ((high_pass_hz, 4), (low_pass_hz, 0)):
        if corner_hz:
            spectrum *= (s / corner_hz) ** zeros / np.prod(s[:, None] / corner_hz - poles, axis=1)
    lowest_hz = min(corner for corner in (high_pass_hz, low_pass_hz) if corner)
    frames = len(plain.samples) + round(3 * AUDIO_RATE_HZ / lowest_hz)
    return Waveform(np.fft.irfft(spectrum)[:frames], plain.zero_frame)


def ramps(frames: int, ramp_ms: float) -> np.ndarray:
    """An envelope that rises and falls as a raised cosine."""
    from_edge = np.minimum(np.arange(frames), np.arange(frames)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.clip(from_edge / (ramp_ms * AUDIO_RATE_HZ / 1000), 0, 1)) ** 2
