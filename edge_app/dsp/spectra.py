"""Spectra of one averaged sweep and their features (Bywater et al. 2014)."""

import numpy as np

POINTS = 256
SPAN_MS = 15.0
RATE_HZ = POINTS / SPAN_MS * 1000
GRID_MS = np.arange(POINTS) * SPAN_MS / POINTS
_FFT_POINTS = 1024
_UPPER_BAND_HZ = 365


def periodogram(x: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the share of the power at each."""
    power = np.abs(np.fft.rfft((x - x.mean()) * np.hanning(len(x)), _FFT_POINTS)) ** 2
    return np.fft.rfftfreq(_FFT_POINTS, 1 / rate_hz), power / power.sum()


def wigner_ville(x: np.ndarray) -> np.ndarray:
    """The pseudo Wigner–Ville distribution, time × frequency, never negative, summing to 1."""
    from scipy.signal import hilbert

    size = 2 * round(len(x) / 20)
    lags = np.arange(1 - size // 2, size // 2)
    z = np.pad(hilbert(x - x.mean()), size)
    times = np.arange(len(x))[:, None] + size
    kernel = np.cos(np.pi * lags / size) ** 2 * z[times + lags] * z[times - lags].conj()
    turns = np.exp(-2j * np.pi * np.outer(lags, np.arange(size)) / size)
    distribution = (kernel @ turns).real.clip(0)
    return distribution / distribution.sum()


def features(x: np.ndarray, rate_hz: float = RATE_HZ) -> dict[str, float]:
    hz, share = periodogram(x, rate_hz)
    second, fourth = share @ hz**2, share @ hz**4
    distribution = wigner_ville(x)
    return {
        "mobility_hz": float(np.sqrt(second)),
        "complexity_hz": float(np.sqrt(max(fourth / second - second, 0))),
        "purity": float(second**2 / fourth),
        "slope_db_per_khz": float(np.polyfit(hz / 1000, 10 * np.log10(share.clip(1e-300)), 1)[0]),
        "shannon_bits": _shannon_bits(share),
        "renyi_bits": _renyi_bits(share),
        "power_above_365_hz": float(share[hz > _UPPER_BAND_HZ].sum()),
        "tfd_shannon_bits": _shannon_bits(distribution),
        "tfd_renyi_bits": _renyi_bits(distribution),
    }


def _shannon_bits(shares: np.ndarray) -> float:
    positive = shares[shares > 0]
    return float(-positive @ np.log2(positive))


def _renyi_bits(shares: np.ndarray) -> float:
    return float(-np.log2(np.sum(shares**2)))
