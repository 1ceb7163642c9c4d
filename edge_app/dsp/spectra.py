"""Spectra of one averaged sweep and their features (Bywater 2014)."""

from functools import lru_cache

import numpy as np

POINTS = 256
SPAN_MS = 15
RATE_HZ = POINTS / SPAN_MS * 1000
GRID_MS = np.arange(POINTS) * SPAN_MS / POINTS
_FFT_POINTS = 1024
HZ = np.fft.rfftfreq(_FFT_POINTS, 1 / RATE_HZ)
UPPER_BAND_HZ = 365
# One sample at the lowest rate that can hold a response.
_MOST_SLACK_MS = 0.25


def grid_ms(span_ms: float = SPAN_MS) -> np.ndarray:
    """The paper's grid, up to `span_ms`."""
    return GRID_MS[span_ms > GRID_MS]


def covers(time_ms: np.ndarray, span_ms: float = SPAN_MS) -> bool:
    """Whether a trace reaches both ends of the grid, to within one of its own samples."""
    step_ms = (time_ms[-1] - time_ms[0]) / max(len(time_ms) - 1, 1)
    slack_ms = 1.001 * min(step_ms, _MOST_SLACK_MS)
    return bool(time_ms[0] <= slack_ms and time_ms[-1] >= grid_ms(span_ms)[-1] - slack_ms)


def periodogram(x: np.ndarray) -> np.ndarray:
    """The share of the power at each of `HZ`."""
    power = _windowed_power(_centred(x))
    return power / power.sum()


def welch(x: np.ndarray) -> np.ndarray:
    """The same from three segments of half the length, which overlap by half."""
    length = len(x) // 2
    starts = np.array([0, (len(x) - length) // 2, len(x) - length])
    power = _windowed_power(_centred(x)[starts[:, None] + np.arange(length)]).sum(axis=0)
    return power / power.sum()


def cross_spectrum(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Its magnitude at each of `HZ`, in the square of the signals' unit."""
    first, second = (np.fft.rfft(v - v.mean(), _FFT_POINTS) for v in (x, y))
    return np.abs(first * second.conj()) / len(x)


def wigner_ville(x: np.ndarray) -> np.ndarray:
    """The pseudo Wigner–Ville distribution, time × frequency, never negative, summing to 1.

    Its M columns are RATE_HZ / 2M apart.
    """
    turns = _windowed_turns(2 * round(len(x) / 20))
    lags = np.arange(len(turns))
    z = np.zeros(len(x) + len(lags), complex)  # the zeros at its end also lie before its start
    z[: len(x)] = _analytic(_centred(x))
    times = np.arange(len(x))[:, None]
    distribution = ((z[times + lags] * z.conj()[times - lags]) @ turns).real.clip(0)
    return distribution / distribution.sum()


def features(x: np.ndarray, *, use_welch: bool = False) -> dict[str, float] | None:
    """Of a sweep on the paper's grid; None if the window leaves it no power."""
    if not (np.ptp(x) > 0 and _centred(x)[1:-1].any()):
        return None
    share, distribution = (welch if use_welch else periodogram)(x), wigner_ville(x)
    return _shape(share) | {
        "shannon_bits": _shannon_bits(share),
        "renyi_bits": _renyi_bits(share),
        "power_above_365_hz": float(share[HZ > UPPER_BAND_HZ].sum()),
        "tfd_shannon_bits": _shannon_bits(distribution),
        "tfd_renyi_bits": _renyi_bits(distribution),
    }


def cross_features(x: np.ndarray, y: np.ndarray) -> dict[str, float] | None:
    with np.errstate(over="ignore", invalid="ignore"):
        magnitude = cross_spectrum(x, y)
        activity = float(magnitude.sum())
    if not 0 < activity < np.inf:
        return None
    return {"activity": activity} | _shape(magnitude / activity)


def _centred(x: np.ndarray) -> np.ndarray:
    """Also scaled, so that no size can overflow when it is squared."""
    return (x - x.mean()) / np.ptp(x)


def _windowed_power(x: np.ndarray) -> np.ndarray:
    return np.abs(np.fft.rfft(x * np.hanning(x.shape[-1]), _FFT_POINTS)) ** 2


@lru_cache(maxsize=4)
def _windowed_turns(size: int) -> np.ndarray:
    """Lags × frequencies. A negative lag gives the conjugate, so its positive one counts twice."""
    lags = np.arange(size // 2)[:, None]
    window = np.where(lags, 2, 1) * np.cos(np.pi * lags / size) ** 2
    return window * np.exp(-2j * np.pi * lags * np.arange(size) / size)


def _analytic(x: np.ndarray) -> np.ndarray:
    """As scipy.signal.hilbert, whose import would double the time to analyze a table."""
    spectrum = np.fft.rfft(x)
    spectrum[1 : (len(x) + 1) // 2] *= 2
    return np.fft.ifft(spectrum, len(x))


def _shape(share: np.ndarray) -> dict[str, float]:
    second, fourth = share @ HZ**2, share @ HZ**4
    # With no window, removing the mean leaves only rounding error at 0 Hz, and no logarithm.
    fitted = share > 1e-24 * share.max()
    slope = np.polyfit(HZ[fitted] / 1000, 10 * np.log10(share[fitted]), 1)[0]
    return {
        "mobility_hz": float(np.sqrt(second)),
        "complexity_hz": float(np.sqrt(max(fourth / second - second, 0))),
        "purity": float(second**2 / fourth),
        "slope_db_per_khz": float(slope),
    }


def _shannon_bits(shares: np.ndarray) -> float:
    positive = shares[shares > 0]
    return float(-positive @ np.log2(positive))


def _renyi_bits(shares: np.ndarray) -> float:
    return float(-np.log2(np.sum(shares**2)))
