"""Finds steady tones. At a steady rate, one can keep its phase and add up like a response."""

from typing import NamedTuple

import numpy as np

from edge_app.verdict.bank import Bank
from edge_app.verdict.whitening import blind_to

_MOST_TONES = 5
_LOG_PRIOR = np.log(0.04)
_LOG_COST_OF_PAIR = 4.0
_NEGLIGIBLE_LOG = -1.0
# What one generic wave explains far better is no tone.
_LEAST_SHARE = 0.5
# No tone is quite steady, so this share of its power is taken to stay behind, as noise.
_LEAK = 1e-3
_LEFT_SHARE = 0.03


class Tones(NamedTuple):
    """`whitening` is blind to them, and `log_odds` says how likely they are to be there."""

    whitening: np.ndarray
    log_odds: float
    explain_all: bool


def find_tones(bank: Bank, whitening: np.ndarray, mean_uv: np.ndarray) -> Tones | None:
    log_odds = removed_z2 = 0.0
    total_z2 = np.sum((whitening @ mean_uv) ** 2)
    for _ in range(_MOST_TONES):
        mean = whitening @ mean_uv
        pairs = (bank.tones.reshape(-1, bank.size) @ whitening.T).reshape(len(bank.tones), 2, -1)
        (a, b), grams = (pairs @ mean).T, pairs @ pairs.transpose(0, 2, 1)
        aa, bb, ab = grams[:, 0, 0], grams[:, 1, 1], grams[:, 0, 1]
        z2 = (a * a * bb + b * b * aa - 2 * a * b * ab) / (aa * bb - ab**2 + 1e-9 * aa.max() ** 2)
        best_z2 = z2.max()
        log = np.logaddexp.reduce(z2 / 2) - np.log(len(z2) * (1 + best_z2 / 2)) + _LOG_PRIOR
        if log < _NEGLIGIBLE_LOG:
            break
        waves = whitening @ bank.waves
        if best_z2 < _LEAST_SHARE * np.max((mean @ waves) ** 2 / (waves**2).sum(axis=0)):
            break
        # The second pair lets the frequency lie between two of the bank's.
        tone = bank.tones[z2.argmax()]
        whitening = blind_to(whitening, np.vstack([tone, tone * np.arange(bank.size)]).T)
        more_z2 = max(mean @ mean - np.sum((whitening @ mean_uv) ** 2) - best_z2, 0)
        log_odds += log + max(more_z2 / 2 - _LOG_COST_OF_PAIR, 0)
        removed_z2 += best_z2
    growth = 1 + _LEAK * removed_z2
    explain_all = np.sum((whitening @ mean_uv) ** 2) < 2 * bank.size + _LEFT_SHARE * total_z2
    return Tones(whitening / np.sqrt(growth), log_odds, explain_all) if removed_z2 else None


def steady_share(covariance: np.ndarray) -> float:
    """About how much of the noise is tones: nothing else is still like itself half a sweep on."""
    steps = np.diff(np.diff(covariance, axis=0), axis=1)
    far = [steps.diagonal(lag).mean() for lag in range(len(steps) // 3, 3 * len(steps) // 4)]
    return float(np.sqrt(2 * np.mean(np.square(far))) / steps.diagonal().mean())
