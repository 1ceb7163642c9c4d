"""Bywater's methods written out as their definitions read, with everything in memory."""

import numpy as np
from scipy import signal

RATE_HZ = 256 / 0.015


def on_grid(sweeps_uv, time_ms, points=256):
    grid_ms = np.arange(points) * 15 / 256
    return np.array([np.interp(grid_ms, time_ms, sweep) for sweep in sweeps_uv])


def window_average(sweeps, aligned=False):
    smoothed = []
    for x in sweeps[50:]:
        median = x.copy()
        median[5:-5] = np.median(np.lib.stride_tricks.sliding_window_view(x, 11), axis=1)
        mean = median.copy()
        mean[3:-3] = np.convolve(median, np.ones(7) / 7, "valid")
        smoothed.append(mean)
    return _average(np.array(smoothed), aligned)


def bandpass_average(sweeps, aligned=False, dropped=3):
    cut = sweeps[50:, 16:216]
    taps = signal.firwin(1001, [250, 1000], pass_zero=False, window="hamming", fs=RATE_HZ)
    filtered = np.convolve(cut.ravel(), taps)[500:-500].reshape(cut.shape)
    return _average(filtered[dropped:-dropped], aligned)


def _average(sweeps, aligned):
    scaled = [(x - x.mean()) / x.std() for x in sweeps]
    for k in range(32, len(scaled) if aligned else 0):
        earlier = np.sum(scaled[: k - k % 32], axis=0)
        shifted = [np.roll(scaled[k], lag) for lag in range(-8, 9)]
        scaled[k] = max(shifted, key=earlier.dot)
    return np.mean(scaled, axis=0)


def features(x, use_welch=False):
    x = x - x.mean()
    length = len(x) // 2 if use_welch else len(x)
    hz, power = signal.welch(
        x,
        RATE_HZ,
        signal.windows.hann(length, sym=True),
        nfft=1024,
        detrend=False,
        return_onesided=False,
    )
    hz, p = np.abs(hz[:513]), power[:513] / power[:513].sum()
    w = wigner_ville(x)
    return _shape(hz, p) | {
        "shannon_bits": -sum(v * np.log2(v) for v in p if v > 0),
        "renyi_bits": -np.log2(np.sum(p**2)),
        "power_above_365_hz": p[hz > 365].sum(),
        "tfd_shannon_bits": -sum(v * np.log2(v) for v in w.ravel() if v > 0),
        "tfd_renyi_bits": -np.log2(np.sum(w**2)),
    }


def cross_features(x, y):
    """From the cross-covariance at both signs of lag. It is 0 at 0 Hz, which is left out."""
    covariance = np.correlate(x - x.mean(), y - y.mean(), "full") / len(x)
    magnitude = np.abs(np.fft.rfft(covariance, 1024))[1:]
    return {"activity": magnitude.sum()} | _shape(np.arange(1, 513) * RATE_HZ / 1024, magnitude)


def wigner_ville(x):
    z, size = signal.hilbert(x), 2 * round(len(x) / 10 / 2)
    w, k = np.zeros((len(x), size), complex), np.arange(size)
    for n in range(len(x)):
        for m in range(-size, size):
            if abs(m) < size / 2 and abs(m) <= n < len(x) - abs(m):
                product = np.cos(np.pi * m / size) ** 2 * z[n + m] * np.conj(z[n - m])
                w[n] += product * np.exp(-2j * np.pi * m * k / size)
    w = np.maximum(w.real, 0)
    return w / w.sum()


def _shape(hz, p):
    m0, m2, m4 = (np.sum(hz**n * p) for n in (0, 2, 4))
    khz, db = hz / 1000, 10 * np.log10(p)
    return {
        "mobility_hz": np.sqrt(m2 / m0),
        "complexity_hz": np.sqrt(m4 / m2 - m2 / m0),
        "purity": m2**2 / (m4 * m0),
        "slope_db_per_khz": np.cov(khz, db)[0, 1] / np.var(khz, ddof=1),
    }
