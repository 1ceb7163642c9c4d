"""How unlikely an average would be without a response in it: one p-value from all the tests."""

import numpy as np

from edge_app.verdict.generic_waves import generic_waves
from edge_app.verdict.search import FEWEST_DIMENSIONS, Search

# A response has little above these, and every further cosine makes the tests slower.
_HIGHEST_HUMAN_HZ = 1050
_HIGHEST_ANIMAL_HZ = 1600
_MOST_COSINES = 24
_WAVE_SHARE = 0.8
# Waves that fit worse than this add nothing to the harmonic mean, and are not worked out.
_WEAKEST_Z = 1.5


class Evidence:
    """Hotelling's T² for a response of any shape, beside matched filters for a human one.

    Both work on `sweep @ projection`: the window's slow cosines, less what is never evidence.
    """

    def __init__(self, time_ms: np.ndarray, search: Search) -> None:
        inside = search.samples(time_ms)
        window_ms = time_ms[inside]
        highest_hz = _HIGHEST_HUMAN_HZ if search.human else _HIGHEST_ANIMAL_HZ
        count = round(2 * highest_hz * np.ptp(window_ms) / 1000) + 1
        shapes = _ignored_shapes(window_ms, search)
        count = min(max(min(count, _MOST_COSINES), len(shapes) + FEWEST_DIMENSIONS), len(inside))
        phases = np.pi * (np.arange(len(inside)) + 0.5) / len(inside)
        cosines = np.cos(np.outer(phases, np.arange(count))) / len(inside)
        _, sizes, directions = np.linalg.svd(shapes @ cosines)
        self.projection = np.zeros((len(time_ms), count - np.sum(sizes > 1e-9 * sizes[0])))
        self.dimensions = self.projection.shape[1]
        self.projection[inside] = cosines @ directions[-self.dimensions :].T
        waves = generic_waves(window_ms, search.slowness) if search.human else None
        self._waves = None if waves is None else (waves @ self.projection[inside]).T

    def p_value(self, mean: np.ndarray, covariance: np.ndarray, degrees: float) -> float:
        """The tests' weighted harmonic mean p. `covariance` is the mean's, with its `degrees`."""
        from scipy.special import betainc

        size = self.dimensions
        whitening = whitener(covariance)
        white = whitening @ mean
        t_squared = white @ white
        spare = (degrees - size + 1) / 2
        any_shape = betainc(spare, size / 2, degrees / (degrees + t_squared))
        if self._waves is None:
            return float(any_shape)
        waves = whitening @ self._waves
        z = white @ waves / np.sqrt(np.einsum("ij,ij->j", waves, waves))
        # Kelly's test: exact for one direction when the covariance is estimated too.
        unexplained = 1 - z[z > _WEAKEST_Z] ** 2 / (degrees + t_squared)
        each_wave = betainc(spare, 0.5, unexplained) / 2
        inverse = _WAVE_SHARE * np.sum(1 / each_wave.clip(1e-200)) / len(z)
        return float(min(1 / (inverse + (1 - _WAVE_SHARE) / max(any_shape, 1e-200)), 1.0))


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The matrix that turns noise of this covariance into white noise of variance 1."""
    ridge = 1e-11 * np.trace(covariance) + 1e-30
    return np.linalg.inv(np.linalg.cholesky(covariance + ridge * np.eye(len(covariance))))


def _ignored_shapes(window_ms: np.ndarray, search: Search) -> np.ndarray:
    """An offset is the same in every sweep, as a response is; so are ringing and locked hum."""
    shapes = [np.ones((1, len(window_ms)))]
    if search.band:
        shapes.append(search.band.ringing(window_ms - window_ms[0]))
    radians = 2 * np.pi * np.outer(search.hum_hz, window_ms) / 1000
    return np.vstack([*shapes, np.sin(radians), np.cos(radians)])
