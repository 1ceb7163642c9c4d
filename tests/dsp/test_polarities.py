import numpy as np
import pytest

from edge_app.dsp.polarities import PolarityAverager

BASIS = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 3)))[0]
SIGNS = np.resize([-1, 1], 333)


def averaged(uv, *, weighted, block=1000):
    averager = PolarityAverager(BASIS, weighted=weighted)
    for first in range(0, len(uv), block):
        averager.add(uv[first : first + block], SIGNS[first : first + block])
        averager.averages()
    return averager.averages()


def test_plain_averages_and_their_noise_are_the_textbooks():
    uv = np.random.default_rng(1).normal(size=(333, 12)) + 5 * SIGNS[:, None]
    means_uv, noise_uv2 = averaged(uv, weighted=False)
    parts = [uv[SIGNS < 0], uv[SIGNS > 0]]
    assert means_uv == pytest.approx(np.array([part.mean(axis=0) for part in parts]))
    assert noise_uv2 == pytest.approx(sum(np.cov((p @ BASIS).T) / len(p) for p in parts) / 4)


def test_a_burst_of_noise_hardly_counts_however_the_sweeps_are_divided():
    uv = np.random.default_rng(2).normal(size=(333, 12))
    uv[100:130] *= 30
    means_uv, noise_uv2 = averaged(uv, weighted=True)
    assert np.trace(noise_uv2) == pytest.approx(3 / 270, rel=0.3)
    again_uv, again_uv2 = averaged(uv, weighted=True, block=7)
    assert np.array_equal(again_uv, means_uv) and np.array_equal(again_uv2, noise_uv2)


def test_there_is_nothing_until_each_polarity_has_two_sweeps():
    assert averaged(np.ones((3, 12)), weighted=True) is None
