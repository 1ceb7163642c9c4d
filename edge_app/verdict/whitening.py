"""Makes noise white, by predicting each bin from those before it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

_HIGHEST_ORDER = 18
_BINS_A_COEFFICIENT = 8
_FLOOR_SHARE, _FLOOR_SHARE_IF_FILTERED = 1e-4, 0.02
# Half the z² at which a response is found. With ν degrees, Student's tail there is that of a
# normal variance 1 + this / ν times as large.
_TAIL = 12.0


class NoiseModel(NamedTuple):
    """Matrices that whiten: `steady` as the predictor has it, `whitening` with every allowance."""

    steady: np.ndarray
    whitening: np.ndarray


def noise_model(covariance: np.ndarray, degrees: int, *, filtered_unseen: bool) -> NoiseModel:
    """From a covariance that rests on `degrees` observations, however few."""
    size = len(covariance)
    order = max(min(_HIGHEST_ORDER, size // 3, degrees * size // _BINS_A_COEFFICIENT), 1)
    floor_share = _FLOOR_SHARE_IF_FILTERED if filtered_unseen else _FLOOR_SHARE
    steady = whitener(covariance, order, floor_share)
    # What the predictor left is believed as far as it is beyond chance, as Ledoit and Wolf do.
    left = steady @ covariance @ steady.T - np.eye(size)
    share = min(
        max(1 - size * (size + 1) / degrees / np.sum(left**2), 0), degrees / (degrees + size)
    )
    doubt = 1 + (_TAIL * order / size + share * (size * share + _TAIL)) / degrees
    rest = np.linalg.cholesky(doubt * (np.eye(size) + share * left))
    return NoiseModel(steady, np.linalg.solve(rest, steady))


def whitener(covariance: np.ndarray, order: int, floor_share: float) -> np.ndarray:
    """The matrix that turns steady noise of about this covariance into white noise of variance 1.

    One predictor serves all bins, so a few sweeps are enough to learn it. `floor_share` of the
    noise is added as white, so that no band that a filter has emptied is taken to be noiseless.
    """
    size, steps = len(covariance), covariance.strides
    blocks = as_strided(covariance, (size - order, order + 1, order + 1), (sum(steps), *steps))
    block = blocks.mean(axis=0)
    block = (block + block[::-1, ::-1]) / 2
    floor = floor_share * max(block[0, 0] - block[0, 1], 0) + 1e-12 * block[0, 0] + 1e-30
    start = np.linalg.inv(np.linalg.cholesky(block + floor * np.eye(order + 1)))
    whitening = np.zeros((size, size))
    whitening[: order + 1, : order + 1] = start
    rows = np.arange(order + 1, size)[:, None]
    whitening[rows, rows + np.arange(-order, 1)] = start[-1]
    return whitening


def blind_to(whitening: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The same, but these columns give nothing."""
    axes = np.linalg.qr(whitening @ shapes)[0]
    return np.asarray(whitening - axes @ (axes.T @ whitening))
