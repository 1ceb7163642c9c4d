"""What the loop-back channels should show of the sound, and how what they do show fits it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio, Train

_OVERSAMPLING = 16
_MARGIN_FRAMES = 64
_MARGIN_SAMPLES = 3
_PHASES = 8
_MAD_TO_SD = 1.4826
_TIE = 0.1
# Under this share of its proper size a stimulus was not played as asked.
LEAST_GAIN = 0.6
LEAST_SNR = 4.5
_LEAST_SEARCH_SNR = 6.0
_LEAST_PEAK_SNR = 8.0


class Echo:
    """One train's stimulus as the ADC sees it, but for the delays of its input and its filter.

    The electrodes share those, so an onset found with them left in needs no correction.
    """

    def __init__(
        self, train: Train, audio: Audio, sample_rate_hz: float, full_scale_uv: float, tau_us: float
    ) -> None:
        waveform = train.sound.waveform()
        self.zero_frame = audio.zero_frame
        first = round(audio.zero_frame - waveform.zero_frame)
        event_uv = audio.event[first : first + len(waveform.samples)].T * full_scale_uv
        self.channels = np.flatnonzero(event_uv.any(axis=1))
        padded = np.pad(event_uv, ((0, 0), (_MARGIN_FRAMES, _MARGIN_FRAMES)))
        size = padded.shape[1] * _OVERSAMPLING
        hz = np.fft.rfftfreq(padded.shape[1], 1 / AUDIO_RATE_HZ)
        turn = 2e-6j * np.pi * hz * tau_us
        passed = np.sinc(hz / sample_rate_hz) ** 3 * np.exp(turn) / (1 + turn)
        self._uv = np.fft.irfft(np.fft.rfft(padded) * passed, size) * _OVERSAMPLING
        frames = np.arange(size) / _OVERSAMPLING - _MARGIN_FRAMES - waveform.zero_frame
        self._samples = frames * sample_rate_hz / AUDIO_RATE_HZ
        self._slopes = np.gradient(self._uv, self._samples, axis=1)
        # A fifth of the sum of its squared samples.
        self.least_energy = 0.2 * (self._uv**2).sum(axis=1) * (self._samples[1] - self._samples[0])
        start_ms, end_ms = waveform.span_ms
        self.offsets = np.arange(
            int(np.floor((start_ms - 1e-3 * tau_us) * sample_rate_hz / 1000)) - _MARGIN_SAMPLES,
            int(np.ceil((end_ms + 4e-3 * tau_us) * sample_rate_hz / 1000)) + _MARGIN_SAMPLES + 1,
        )

    def shows_somewhere(self, uv: np.ndarray) -> bool:
        """Whether its channels have peaks of about its size, at whatever time."""
        if not uv.size:
            return False
        own = uv[self.channels]
        sizes_uv = np.abs(own - np.median(own, axis=1, keepdims=True))
        least_uv = np.maximum(
            LEAST_GAIN * np.abs(self._uv[self.channels]).max(axis=1),
            _LEAST_PEAK_SNR * _MAD_TO_SD * np.median(sizes_uv, axis=1),
        )
        return bool((sizes_uv.max(axis=1) > least_uv).all())

    def add_to(self, model: np.ndarray, zeros: np.ndarray, polarities: np.ndarray) -> None:
        """`model` is µV, µV a sample, and the stimuli in reach; each as 2 channels × samples."""
        places = np.floor(zeros).astype(int)[:, None] + self.offsets
        inside = (places >= 0) & (places < model.shape[2])
        after = (places - zeros[:, None])[inside]
        signs = np.broadcast_to(polarities[:, None], places.shape)[inside]
        places, length = places[inside], model.shape[2]
        for channel in self.channels:
            for part, table in enumerate((self._uv, self._slopes)):
                values = signs * np.interp(after, self._samples, table[channel])
                model[part, channel] += np.bincount(places, values, length)
            model[2, channel, places] = 1


def modelled(
    echoes: Sequence[Echo], stimuli: np.ndarray, zeros: np.ndarray, length: int
) -> np.ndarray:
    """`stimuli` has rows of frame, polarity and train; `zeros` has the sample of each 0 ms."""
    model = np.zeros((3, 2, length))
    for number, echo in enumerate(echoes):
        own = stimuli[:, 2] == number
        echo.add_to(model, zeros[own], stimuli[own, 1])
    return model


@dataclass(frozen=True)
class Fit:
    """The sound came `lag` samples after the model, as measured around sample `centre`.

    `shown` and `proper` are data × model and model², for each channel and sample.
    """

    lag: float
    lag_variance: float
    centre: float
    shown: np.ndarray
    proper: np.ndarray
    noise_uv: np.ndarray


def fit(uv: np.ndarray, valid: np.ndarray, model: np.ndarray) -> Fit:
    """For a model that is right to within a fraction of a sample."""
    used = (model[2] > 0) & valid
    shape, slope = model[:2] * used
    noise_uv, data = np.zeros(2), np.zeros(uv.shape)
    weights, pull = np.zeros(uv.shape[1]), 0.0
    for channel in np.flatnonzero(used.sum(axis=1) > 3):
        here = used[channel]
        terms = np.array([shape[channel, here], -slope[channel, here], np.ones(here.sum())])
        normal = terms @ terms.T
        found = np.linalg.solve(normal + 1e-9 * np.eye(3), terms @ uv[channel, here])
        misfit = np.sort(np.abs(uv[channel, here] - found @ terms))
        noise_uv[channel] = _MAD_TO_SD * misfit[len(misfit) // 2] + 1e-3
        data[channel, here] = uv[channel, here] - found[2]
        if found[0] > LEAST_GAIN / 2:
            own = (found[0] * slope[channel] / noise_uv[channel]) ** 2
            weights += own
            pull += own.sum() * found[1] / found[0]
    proper = shape**2 * (noise_uv > 0)[:, None]
    if not (total := weights.sum()):
        return Fit(0.0, np.inf, 0.0, data * shape, proper, noise_uv)
    centre = float(weights @ np.arange(len(weights)) / total)
    return Fit(pull / total, 1 / total, centre, data * shape, proper, noise_uv)


def search(
    uv: np.ndarray, valid: np.ndarray, models: Sequence[np.ndarray], *, regular_apart: int | None
) -> float | None:
    """Where in `uv` the model starts, if it is there. `models` are delayed by each of `phases()`.

    A regular train fits as well a whole interval later. With `regular_apart`, the earliest of
    near ties is taken, where they are that many samples apart.
    """
    data = (uv - np.median(uv, axis=1, keepdims=True)) * valid
    channels = np.flatnonzero(models[0][0].any(axis=1))
    if not len(channels):
        return None

    def slid(given: np.ndarray, kernels: list[np.ndarray]) -> np.ndarray:
        size = 1 << given.shape[1].bit_length()
        spectra = (
            np.fft.rfft(given[channels], size)
            * np.fft.rfft(np.array(kernels)[:, channels], size).conj()
        )
        places = given.shape[1] - kernels[0].shape[1] + 1
        return np.fft.irfft(spectra.sum(axis=1))[:, :places].T.ravel()

    # A model delayed by a phase starts, as a whole, that much after its place.
    shown = slid(data, [model[0] for model in models])
    proper = slid(np.tile(valid * 1.0, (2, 1)), [model[0] ** 2 for model in models]).clip(1e-9)
    power = slid(data**2, [model[2] for model in models]).clip(1e-9)
    misfits = np.where(shown > LEAST_GAIN / 2 * proper, 1 - shown**2 / (proper * power), np.inf)
    best = int(misfits.argmin())
    if regular_apart:
        first = int(np.argmax(misfits <= misfits[best] + _TIE * np.sqrt(abs(misfits[best]))))
        best = first + int(misfits[first : first + regular_apart * _PHASES].argmin())
    explained = (1 - misfits[best]) * models[0][2].sum()
    return best / _PHASES if explained > _LEAST_SEARCH_SNR**2 * misfits[best] else None


def phases() -> np.ndarray:
    """The fractions of a sample by which `search` wants its model delayed."""
    return np.arange(_PHASES) / _PHASES
