import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.dsp import spectra
from tests.dsp import plain_spectra as plain


def noise(seed, points=256):
    return np.cumsum(np.random.default_rng(seed).normal(size=points)) + 3


def tone(hz):
    return np.sin(2 * np.pi * hz * spectra.GRID_MS / 1000 + 0.4)


@pytest.mark.parametrize("points", [256, 200, 171, 155])
def test_features_equal_their_definitions(points):
    x = noise(points, points)
    assert spectra.features(x) == pytest.approx(plain.features(x), rel=1e-8)


@pytest.mark.parametrize("points", [256, 200])
def test_welch_features_equal_scipys(points):
    x = noise(1, points)
    assert spectra.features(x, use_welch=True) == pytest.approx(plain.features(x, True), rel=1e-8)


def test_cross_spectrum_is_the_transform_of_the_cross_covariance():
    x, y = noise(1), noise(2)
    assert spectra.cross_features(x, y) == pytest.approx(plain.cross_features(x, y), rel=1e-8)


@given(st.floats(500, 6000))
def test_pure_tone_gives_its_frequency_as_mobility_and_a_purity_near_1(hz):
    found = spectra.features(tone(hz))
    assert found["mobility_hz"] == pytest.approx(hz, rel=0.01)
    assert 0.97 < found["purity"] <= 1
    assert found["power_above_365_hz"] > 0.99


def test_wigner_ville_follows_a_tone_that_changes():
    x = np.where(spectra.GRID_MS < 7.5, tone(1000), tone(3000))
    distribution = spectra.wigner_ville(x)
    hz = distribution.argmax(axis=1) * spectra.RATE_HZ / (2 * distribution.shape[1])
    assert hz[[60, 190]] == pytest.approx([1000, 3000], abs=165)


@given(st.integers(0, 1000), st.sampled_from([1e-150, 1e-6, -1, 1e6, 1e150]))
def test_features_do_not_depend_on_the_unit_or_the_sign(seed, factor):
    x = noise(seed)
    assert spectra.features(factor * x) == pytest.approx(spectra.features(x), rel=1e-6)


def test_flat_curve_has_no_features():
    assert spectra.features(np.full(256, 0.1)) is None
    assert spectra.cross_features(np.zeros(256), noise(0)) is None
