"""Template correlation and the normals' ellipse (Barajas 1985). Arrays in, arrays out."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import Field

from edge_app.analysis.base_model import Record

STEP_MS = 0.09
GRID_MS = 0.2 + STEP_MS * np.arange(101)
_FARTHEST_MS = 2.0
_LAGS = np.array(sorted(range(-22, 23), key=abs))
_FFT_POINTS = 128
# Keeps z finite for a curve that is the template.
_HIGHEST_R = 0.999999
_COVERAGE = 0.95


class Scores(NamedTuple):
    """One value for each curve. A positive shift is later than the template."""

    r: np.ndarray
    z: np.ndarray
    shift_ms: np.ndarray


def on_grid(time_ms: np.ndarray, uv: np.ndarray) -> np.ndarray | None:
    """The curve at `GRID_MS`; None if it does not cover that time."""
    if time_ms[0] > GRID_MS[0] + STEP_MS / 2 or time_ms[-1] < GRID_MS[-1] - STEP_MS / 2:
        return None
    return np.interp(GRID_MS, time_ms, uv)


def correlate(curves_uv: np.ndarray, template_uv: np.ndarray) -> Scores:
    """Both are on `GRID_MS`, or the same part of it, along their last axis, and broadcast.

    A flat curve scores 0.
    """
    first, second = (np.fft.rfft(_unit(uv), _FFT_POINTS) for uv in (curves_uv, template_uv))
    by_lag = np.fft.irfft(first * second.conj())[..., _LAGS]
    r = by_lag.max(axis=-1).clip(-_HIGHEST_R, _HIGHEST_R)
    return Scores(r, np.arctanh(r), _LAGS[by_lag.argmax(axis=-1)] * STEP_MS)


def leave_one_out(normals_uv: np.ndarray) -> Scores:
    """Each of subjects × … × points against the template of the others."""
    return correlate(normals_uv, normals_uv.sum(axis=0) - normals_uv)


def _unit(uv: np.ndarray) -> np.ndarray:
    size = np.ptp(uv, axis=-1, keepdims=True)
    uv = (uv - uv.mean(axis=-1, keepdims=True)) / np.where(size > 0, size, np.inf)
    return uv / np.linalg.norm(uv, axis=-1, keepdims=True).clip(1e-12)


class Ellipse(Record):
    """Hotelling's prediction region: where 95 % of new normal subjects fall in (z, shift)."""

    z_mean: float = Field(ge=-10, le=10)
    z_sd: float = Field(ge=1e-6, le=100)
    shift_mean_ms: float = Field(ge=-_FARTHEST_MS, le=_FARTHEST_MS)
    shift_sd_ms: float = Field(ge=1e-6, le=100)
    correlation: float = Field(gt=-1, lt=1)
    radius: float = Field(gt=0, le=1000)

    @classmethod
    def fit(cls, z: np.ndarray, shift_ms: np.ndarray) -> Self:
        """From the scores of at least three normals."""
        n = len(z)
        covariance = np.cov(z, shift_ms)
        z_sd = max(np.sqrt(covariance[0, 0]), 0.01)
        # Shifts come in whole steps, so they can all be equal without being exact.
        shift_sd_ms = max(np.sqrt(covariance[1, 1]), STEP_MS / 2)
        # With two degrees of freedom above the line, F's quantile has a closed form.
        f = (n - 2) / 2 * ((1 - _COVERAGE) ** (-2 / (n - 2)) - 1)
        return cls(
            z_mean=z.mean(),
            z_sd=z_sd,
            shift_mean_ms=shift_ms.mean(),
            shift_sd_ms=shift_sd_ms,
            correlation=np.clip(covariance[0, 1] / (z_sd * shift_sd_ms), -0.99, 0.99),
            radius=np.sqrt(2 * (n - 1) * (n + 1) / (n * (n - 2)) * f),
        )

    def contains(self, z: np.ndarray | float, shift_ms: np.ndarray | float) -> np.ndarray:
        a, b = (z - self.z_mean) / self.z_sd, (shift_ms - self.shift_mean_ms) / self.shift_sd_ms
        squared = (a**2 - 2 * self.correlation * a * b + b**2) / (1 - self.correlation**2)
        return np.asarray(squared <= self.radius**2)

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """z and shift in ms, once round the edge."""
        angle = np.linspace(0, 2 * np.pi, 181)
        z = self.z_mean + self.radius * self.z_sd * np.cos(angle)
        turned = np.cos(angle - np.arccos(self.correlation))
        return z, self.shift_mean_ms + self.radius * self.shift_sd_ms * turned
