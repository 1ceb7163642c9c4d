"""Likelihood ratios of the generic waves in whitened noise, allowing for pick-up of any size."""

import numpy as np

from edge_app.verdict.bank import Bank

# Classes of a person's response: the mean and SD of its generic wave from peak to trough, the SD
# of its quirks, and how common the class is. The last two stand for responses of any shape.
_CLASSES = np.array(
    [
        (0.12, 0.06, 0.015, 0.3),
        (0.3, 0.12, 0.04, 0.4),
        (0.7, 0.4, 0.1, 0.15),
        (0.07, 0.07, 0.04, 0.1),
        (0.1, 0.2, 0.2, 0.05),
    ]
)
# A search spends its time on faint ones. A large one is soon found, however rare it is taken to be.
_CLASSES_IF_FAINT = np.vstack([_CLASSES * (1, 1, 1, 0.3), (0.06, 0.02, 0.005, 0.7)])
# Pick-up in steps of 4 from none. It is taken to be there as often as not.
_PICKUP_UV = np.append(0, 0.1 * 4.0 ** np.arange(8))
_LOG_PICKUP_SHARES = np.log(np.append(0.5, np.full(8, 0.5 / 8)))
_NEGLIGIBLE_LOG = -8.0


class Likelihood:
    """Each ratio is against no response, with pick-up as large as the average makes likely."""

    def __init__(self, bank: Bank, whitening: np.ndarray, mean_uv: np.ndarray) -> None:
        # Along these axes both the noise and the pick-up are independent.
        pickup = whitening @ bank.pickup
        powers, axes = np.linalg.eigh(pickup @ pickup.T)
        transform = axes.T @ whitening
        self._mean = mean = transform @ mean_uv
        variances = 1 + np.outer(_PICKUP_UV**2, powers.clip(0))
        logs = _LOG_PICKUP_SHARES - (np.log(variances) + mean**2 / variances).sum(axis=1) / 2
        self.log_odds_of_pickup = float(np.logaddexp.reduce(logs) + mean @ mean / 2)
        logs -= np.logaddexp.reduce(logs)
        # Less pick-up than the likeliest may do, once a response explains the rest.
        kept = slice(np.flatnonzero(logs > _NEGLIGIBLE_LOG)[-1] + 1)
        self._log_pickup, self._trusts = logs[kept, None], 1 / variances[kept]
        self._log_shares = bank.log_shares
        self._waves, self._quirks = transform @ bank.waves, transform @ bank.quirks
        self._scores = (self._trusts * mean) @ self._waves
        self._information = self._trusts @ self._waves**2 + 1e-30

    @property
    def share_left_by_pickup(self) -> float:
        """Of what the average would tell about a response without it."""
        likeliest = self._information[self._log_pickup.argmax()]
        return float(np.median(likeliest / self._information[0]))

    @property
    def has_pickup(self) -> bool:
        return bool(self._log_pickup[0, 0] < _NEGLIGIBLE_LOG)

    @property
    def plain_z(self) -> float:
        """How well the best wave would fit, if there were no such thing as pick-up."""
        return float(np.max(self._scores[0] / np.sqrt(self._information[0])))

    def log_ratio_at(self, size_uv: float) -> float:
        """For a generic wave of this size, from peak to trough."""
        logs = size_uv * (self._scores - size_uv * self._information / 2) + self._log_pickup
        return _log_mean(logs + self._log_shares, 1.0)

    def log_ratios(self, sizes_uv: np.ndarray) -> np.ndarray:
        """The same as sizes × waves, each weighted by its share."""
        sizes_uv = sizes_uv[:, None, None]
        logs = sizes_uv * (self._scores - sizes_uv * self._information / 2) + self._log_pickup
        return np.asarray(np.logaddexp.reduce(logs, axis=1) + self._log_shares)

    def log_ratio(self, size_scale: float, *, faint: bool = False) -> float:
        """For any response. The arrays are pick-up × classes × waves, or × quirks."""
        classes = _CLASSES_IF_FAINT if faint else _CLASSES
        sizes_uv, size_sds_uv, quirks_uv = size_scale * classes.T[:3, :, None]
        trusted = self._quirks.T * self._trusts[:, None]
        powers, axes = np.linalg.eigh(trusted @ self._quirks)
        trusted = axes.transpose(0, 2, 1) @ trusted
        in_mean, in_waves = (trusted @ self._mean)[:, None], trusted @ self._waves
        variances = quirks_uv**2
        widening = 1 + variances * powers[:, None].clip(0)
        gains = variances / widening
        for_quirks = (gains * in_mean**2 - np.log(widening)).sum(axis=2, keepdims=True) / 2

        scores = self._scores[:, None] - (gains * in_mean) @ in_waves
        information = (self._information[:, None] - gains @ in_waves**2).clip(0)
        variances = size_sds_uv**2
        widening = 1 + variances * information
        fit = variances * scores**2 + sizes_uv * (2 * scores - sizes_uv * information)
        log_shares = np.log(classes[:, 3:])
        logs = fit / (2 * widening) + (for_quirks + self._log_pickup[:, None] + log_shares)
        return _log_mean(logs + self._log_shares, 1 / np.sqrt(widening))


def _log_mean(logs: np.ndarray, factors: np.ndarray | float) -> float:
    """The mean over the waves, and the sum over all else."""
    top = logs.max()
    return float(top + np.log((np.exp((logs - top).clip(-50)) * factors).sum() / logs.shape[-1]))
