"""How well a trace is explained by a response with its wave V at each latency, or by noise alone.

The size and the colour of the noise are taken from the trace itself, so no buffers are needed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.ndimage import uniform_filter1d

from edge_app.analysis.picker import shapes
from edge_app.analysis.picker.shapes import STEP_MS
from edge_app.analysis.trace import Trace
from edge_app.verdict.search import tone_delay_ms

ARTEFACT_UNTIL_MS = 1.0
_LAST_MS = 17.0
_SHORTEST_MS = 4.0
_HIGHEST_HZ = 1500
# The high-pass in Hz, the power of the frequency that the EEG falls by, the low-pass in Hz, and
# the frequency at which an amplifier's white noise takes over.
_NOISES = (
    (30, 1.3, 3000, 3000),
    (30, 1.6, 1200, 3000),
    (20, 2.6, 3000, 1100),
    (110, 1.3, 3000, 3000),
    (130, 1.5, 900, 3000),
    (140, 2.6, 3000, 900),
    (150, 3.8, 3000, 750),
    (100, 0.0, 2500, 3000),
    (300, 0.5, 900, 3000),
)
# The muscle behind the ear may answer a sound too, after wave V and far larger. It is noise here,
# of these multiples of the steady noise's power.
_TWITCH_FROM_MS, _TWITCHES = 8.3, (60.0, 3000.0)
_TWITCH_SD_MS = 1.0
NOISE_LOG_CHANCES = np.array([0.0] * len(_NOISES) + [-3.0] * len(_TWITCHES))
# The size of a response over the RMS of the noise.
_CLARITIES = 1.5 * 2 ** np.arange(8, dtype=np.float32)
_USUAL_NOISE_UV = 0.05
_USUAL_SIZE_UV, _SIZE_SPREAD = 0.25, 1.0


class Fit(NamedTuple):
    """Logarithms of likelihoods.

    `responses` is by noise, build and latency, and `noises` by noise alone.
    `noise_uv` is the RMS of what the best response leaves unexplained.
    """

    responses: np.ndarray
    noises: np.ndarray
    noise_uv: float


def latencies_ms(stimulus: str | None) -> np.ndarray:
    """Where wave V is sought."""
    return np.arange(36, round((14 + 0.8 * tone_delay_ms(stimulus)) / STEP_MS)) * STEP_MS


def fit(trace: Trace) -> Fit | None:
    """None for a trace that is too short, or has nothing on it."""
    # Whole half-milliseconds, so that similar traces share a model.
    first_ms = float(np.ceil(2 * max(trace.time_ms[0], ARTEFACT_UNTIL_MS)) / 2)
    last_ms = min(trace.time_ms[-1] + STEP_MS, _LAST_MS + tone_delay_ms(trace.stimulus))
    last_ms = float(np.floor(2 * last_ms) / 2)
    highest_hz = min(_HIGHEST_HZ, 100 * int(0.004 * trace.sample_rate_hz))
    if last_ms - first_ms < _SHORTEST_MS or (last_ms - first_ms) * highest_hz < 4000:
        return None
    model = _model(first_ms, last_ms, highest_hz, len(latencies_ms(trace.stimulus)))
    per_step = max(int(STEP_MS * trace.sample_rate_hz / 1000), 1) | 1
    uv = np.interp(model.time_ms, trace.time_ms, uniform_filter1d(trace.uv, per_step))
    return model.fit(uv) if np.ptp(uv) > 1e-6 else None


class _Model:
    """A trace is size × (mean + modes × z) + noise, in cosines up to the highest frequency."""

    def __init__(self, first_ms: float, last_ms: float, highest_hz: int, count: int) -> None:
        self.time_ms = np.arange(round(first_ms / STEP_MS), round(last_ms / STEP_MS)) * STEP_MS
        samples, orders = len(self.time_ms), int(2 * (last_ms - first_ms) * highest_hz / 1000)
        phases = np.outer(np.arange(1, orders), np.arange(samples) + 0.5) * np.pi / samples
        self._cosines = np.cos(phases) * np.sqrt(2 / samples)
        steady = [self._covariance(*noise) for noise in _NOISES]
        twitch = self._twitch(_TWITCH_FROM_MS + (count - len(latencies_ms(None))) * STEP_MS)
        covariances = np.array([*steady, *(steady[0] + power * twitch for power in _TWITCHES)])
        self._inverses = np.linalg.inv(covariances)
        self._log_scales = -0.5 * np.linalg.slogdet(covariances)[1]

        lags_ms = self.time_ms - latencies_ms(None)[0] - STEP_MS * np.arange(count)[:, None]
        places = np.round((lags_ms - shapes.LAG_MS[0]) / STEP_MS).astype(int)
        cosines = self._cosines.T.astype(np.float32)
        # Builds × latencies × (mean, modes) × cosines.
        self._shapes = np.array(
            [
                rows.take(places, 1, mode="clip").swapaxes(0, 1) @ cosines
                for rows in shapes.families()
            ]
        )
        parts = [self._parts(inverse.astype(np.float32)) for inverse in self._inverses]
        self._turns, self._mean_along, self._shrinks, self._mean_power, self._log_spreads = map(
            np.array, zip(*parts, strict=True)
        )

    def _covariance(
        self, from_hz: float, slope: float, to_hz: float, white_hz: float
    ) -> np.ndarray:
        hz = np.fft.rfftfreq(4096, STEP_MS / 1000)
        band = hz**2 / (hz**2 + from_hz**2) / (1 + (hz / to_hz) ** 4)
        power = band * ((hz + 20) ** -slope + white_hz**-slope)
        covariance = self._cosines @ toeplitz(np.fft.irfft(power)[: len(self.time_ms)])
        covariance = covariance @ self._cosines.T
        return covariance * len(self.time_ms) / np.trace(covariance)

    def _twitch(self, from_ms: float) -> np.ndarray:
        there = 0.5 + 0.5 * np.tanh((self.time_ms - from_ms - 1) / 0.7)
        alike = np.exp(-0.5 * ((self.time_ms - self.time_ms[:, None]) / _TWITCH_SD_MS) ** 2)
        return self._cosines @ (np.outer(there, there) * alike) @ self._cosines.T

    def _parts(self, inverse: np.ndarray) -> tuple[np.ndarray, ...]:
        """What the likelihood needs and no trace changes, with the modes made independent."""
        products = self._shapes @ inverse @ self._shapes.swapaxes(-1, -2)
        powers, turns = np.linalg.eigh(products[..., 1:, 1:])
        mean_along = (products[..., :1, 1:] @ turns)[..., 0, :]
        squares = _CLARITIES**2
        growth = 1 + powers.clip(0)[..., None] * squares
        shrinks = squares / growth
        mean_power = products[..., 0, :1] - (mean_along[..., None, :] ** 2 @ shrinks)[..., 0, :]
        return turns, mean_along, shrinks, mean_power, -0.5 * np.log(growth).sum(axis=-2)

    def fit(self, uv: np.ndarray) -> Fit:
        rms_uv = float(np.std(uv))
        y = self._cosines @ uv / rms_uv
        weighted = self._inverses @ y
        power, count = (weighted @ y).clip(1e-12), len(y)
        flat = self._shapes.reshape(-1, count)
        along = (weighted.astype(np.float32) @ flat.T).reshape(-1, *self._shapes.shape[:-1])
        modes = along[..., None, 1:] @ self._turns
        taken = (
            np.concatenate([modes**2, modes * self._mean_along[..., None, :]], -2) @ self._shrinks
        )
        whole = power.astype(np.float32).reshape(-1, 1, 1, 1)
        left = (whole - taken[..., 0, :]).clip(1e-5 * whole)
        match = _CLARITIES * (along[..., :1] - taken[..., 1, :])
        # The noise that suits each case best, as 1 / RMS.
        quiet = (match + np.sqrt(match**2 + 4 * count * left)) / (2 * left)
        misfit = quiet**2 * left - 2 * quiet * match + _CLARITIES**2 * self._mean_power
        oddness = np.log(_CLARITIES / quiet * rms_uv / _USUAL_SIZE_UV) / _SIZE_SPREAD
        logs = count * np.log(quiet) - misfit / 2 + self._log_spreads - 3 * np.log1p(oddness**2 / 5)
        logs += self._log_scales.reshape(whole.shape) + _noise_prior(rms_uv / quiet)
        best = logs.max(axis=-1)
        # The sizes are a factor of two apart, so about four of them are likely.
        responses = best + np.log(np.exp(logs - best[..., None]).sum(axis=-1) / 4)
        noises = count / 2 * (np.log(count / power) - 1) + self._log_scales
        noises += _noise_prior(rms_uv * np.sqrt(power / count))
        return Fit(responses.astype(np.float32), noises, rms_uv / float(quiet.flat[logs.argmax()]))


def _noise_prior(rms_uv: np.ndarray) -> np.ndarray:
    """Few averages are kept that are very noisy."""
    return -np.log(np.clip(rms_uv / _USUAL_NOISE_UV, 1, 8))


_model = lru_cache(maxsize=4)(_Model)
