"""How much more likely an average is with a response in it than without."""

from dataclasses import dataclass

import numpy as np

_BINS = 16
_MIN_BINS = 4
# A generic wave V: a peak, then a broader trough. Its width in ms at each speed of brainstem.
_WAVE_WIDTHS_MS = (0.35, 0.55)
_WAVE_STEP_MS = 0.25
_WAVE_SHARE = 0.7


@dataclass(frozen=True)
class Search:
    """Where to look, and whether to expect a human wave V there.

    `ringing` holds shapes on the sweep's grid that are never evidence.
    No verdict is given before `earliest_sweeps`.
    """

    window_ms: tuple[float, float]
    human: bool = True
    ringing: np.ndarray | None = None
    earliest_sweeps: int = 0

    def fits(self, time_ms: np.ndarray) -> bool:
        return len(self.samples(time_ms)) >= _MIN_BINS

    def samples(self, time_ms: np.ndarray) -> np.ndarray:
        return np.flatnonzero((time_ms >= self.window_ms[0]) & (time_ms <= self.window_ms[1]))


class Evidence:
    """Bayes factors on the means of short time bins, mixed over shapes and sizes of response."""

    def __init__(self, time_ms: np.ndarray, search: Search) -> None:
        groups = np.array_split(search.samples(time_ms), min(_BINS, len(search.samples(time_ms))))
        self.binning = np.zeros((len(time_ms), len(groups)))
        for column, samples in enumerate(groups):
            self.binning[samples, column] = 1 / len(samples)
        # An offset is the same in every sweep, as a response is.
        ignored = np.ones((1, len(time_ms)))
        if search.ringing is not None and len(groups) > 2 * len(search.ringing):
            ignored = np.vstack([ignored, search.ringing])
        self.contrasts = np.linalg.svd(ignored @ self.binning)[2][len(ignored) :].T
        self.projection = self.binning @ self.contrasts
        self.dimensions = self.projection.shape[1]
        shapes = _generic_waves(time_ms, search.window_ms) if search.human else np.zeros((0, 0))
        self._waves = (shapes @ self.projection).T if len(shapes) else None

    def log_factor(
        self, mean: np.ndarray, covariance: np.ndarray, *, degrees: float, gains: np.ndarray
    ) -> float:
        """`covariance` is the mean's, estimated with `degrees` of freedom.

        `gains` are the expected ratios of a response's power to the noise's in this mean.
        """
        size = self.dimensions
        ridge = 1e-9 * np.trace(covariance) / size + 1e-24
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + ridge * np.eye(size)))
        white = whitening @ mean
        t_squared = white @ white
        spread = gains / size
        explained = t_squared / (t_squared + degrees) * spread / (1 + spread)
        any_shape = _log_mean(
            -size / 2 * np.log1p(spread) - (degrees + 1) / 2 * np.log1p(-explained)
        )
        if self._waves is None:
            return any_shape
        waves = whitening @ self._waves
        z = white @ waves / np.linalg.norm(waves, axis=0)
        explained = np.outer(gains / (1 + gains), z**2 / (t_squared + degrees))
        logs = -0.5 * np.log1p(gains)[:, None] - (degrees - size + 2) / 2 * np.log1p(-explained)
        # Only an upright wave counts, which makes it twice the evidence.
        wave_v = _log_mean(np.where(z > 0, logs + np.log(2), -1e3))
        return float(np.logaddexp(np.log(_WAVE_SHARE) + wave_v, np.log1p(-_WAVE_SHARE) + any_shape))


def _generic_waves(time_ms: np.ndarray, window_ms: tuple[float, float]) -> np.ndarray:
    first_ms, last_ms = max(window_ms[0], time_ms[0]), min(window_ms[1], time_ms[-1])
    latencies_ms = np.arange(first_ms + 1, last_ms - 2, _WAVE_STEP_MS)
    after = np.array([(time_ms - at) / width for at in latencies_ms for width in _WAVE_WIDTHS_MS])
    return np.exp(-0.5 * after**2) - 0.7 * np.exp(-0.5 * ((after - 3.2) / 1.6) ** 2)


def _log_mean(logs: np.ndarray) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).mean()))
