"""The shapes that a sound can have, and where and when each one strikes the cochlea."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from stimuli.levels import Calibration
from stimuli.sounds import AUDIO_RATE_HZ, Sound

PER_MS = AUDIO_RATE_HZ / 1000
# The lowest band also takes what lies below it, and the highest what lies above.
BANDS_HZ = (500, 1000, 2000, 4000)
Kind = Literal["click", "chirp", "pip", "octave"]

_FFT_FRAMES = 2048
# Only its start makes a long sound evoke anything.
_ONSET_FRAMES = round(4 * PER_MS)
# A long sound tires the nerve as one short one in each such stretch would.
_TIRING_FRAMES = round(2 * PER_MS)


@dataclass(frozen=True, eq=False)
class Shape:
    """`samples` are at 0 dB nHL, and `zero_frame` is their 0 ms.

    Each band gets the sound's level plus its `band_db`, `arrival_ms` after 0 ms.
    `band` is the one band of a pip or an octave chirp.
    """

    sound: Sound | None
    kind: Kind
    samples: np.ndarray
    zero_frame: float
    band: int | None
    band_db: np.ndarray
    arrival_ms: np.ndarray
    lasts_ms: float = 0.0
    tiring: float = 1.0


class Heard(NamedTuple):
    """One sound, whose first sample is at `frame` and which is `gain` times its shape."""

    frame: int
    shape: Shape
    gain: float

    @property
    def zero_frame(self) -> float:
        return self.frame + self.shape.zero_frame


@cache
def usual_shapes() -> tuple[Shape, ...]:
    """The sounds for which 0 dB nHL and 0 ms are defined. The first is the click."""
    return (
        _usual(Sound(), "click", None),
        _usual(Sound("chirp"), "chirp", None),
        *(_usual(Sound("tone", frequency_hz=hz), "pip", b) for b, hz in enumerate(BANDS_HZ)),
        *(_usual(Sound("chirp", band_hz=hz), "octave", b) for b, hz in enumerate(BANDS_HZ)),
    )


def unusual_sound(samples: np.ndarray) -> Heard:
    """Any other sound, such as a filtered click or a burst of noise, measured against the click."""
    click = usual_shapes()[0]
    energy, centre_ms = _in_bands(samples[:_ONSET_FRAMES])
    click_energy, click_centre_ms = _in_bands(click.samples)
    gains = np.sqrt(energy / click_energy)
    gain = float(gains.max())
    long = len(samples) > 2 * _ONSET_FRAMES
    shape = Shape(
        sound=None,
        kind="click",
        samples=samples / gain,
        zero_frame=click.zero_frame,
        band=None,
        band_db=20 * np.log10(gains / gain),
        arrival_ms=centre_ms - click_centre_ms,
        lasts_ms=len(samples) / PER_MS if long else 0.0,
        tiring=len(samples) / _TIRING_FRAMES if long else 1.0,
    )
    return Heard(0, shape, gain)


@cache
def noise_rms_at_0_db_spl() -> float:
    return Calibration().noise_rms(Sound(), "left", 0.0)


def _usual(sound: Sound, kind: Kind, band: int | None) -> Shape:
    waveform = sound.waveform()
    samples = waveform.samples * Calibration().peak_amplitude(sound, "left", 0.0)
    arrival_ms = _in_bands(samples)[1] - waveform.zero_frame / PER_MS
    if kind == "click":
        arrival_ms[:] = 0  # the published latencies count from its start
    band_db = np.zeros(len(BANDS_HZ))
    if band is not None:
        band_db[np.arange(len(BANDS_HZ)) != band] = -np.inf
        arrival_ms[:] = arrival_ms[band]
    return Shape(sound, kind, samples, waveform.zero_frame, band, band_db, arrival_ms)


def _in_bands(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each octave's energy, and the time of its centre in ms."""
    lead = _FFT_FRAMES // 4
    hz = np.fft.fftfreq(_FFT_FRAMES, 1 / AUDIO_RATE_HZ).clip(1)
    octaves = np.log2(hz / np.array(BANDS_HZ)[:, None])
    spectrum = np.fft.fft(np.pad(samples, (lead, 0)), _FFT_FRAMES)
    power = np.abs(np.fft.ifft(spectrum * np.exp(-4 * octaves**2))) ** 2
    energy = power.sum(axis=1)
    return energy, (power @ np.arange(_FFT_FRAMES) / energy - lead) / PER_MS
