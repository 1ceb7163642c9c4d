import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from edge_app.analysis import template
from edge_app.analysis.template import GRID_MS, Ellipse
from tests.analysis.curves import USUAL_MS, abr_uv


def plain_score(curve, mean):
    a, b = curve - curve.mean(), mean - mean.mean()
    by_lag = np.correlate(a, b, "full") / np.sqrt((a @ a) * (b @ b))
    lags_ms = 0.09 * np.arange(-100, 101)
    best = np.argmax(np.where(np.abs(lags_ms) <= 2, by_lag, -2))
    return by_lag[best], np.arctanh(by_lag[best]), lags_ms[best]


@given(st.integers(0, 10_000))
def test_scores_equal_a_direct_cross_correlation(seed):
    curves = np.random.default_rng(seed).normal(size=(4, 101)).cumsum(axis=1)
    found = np.transpose(template.leave_one_out(curves))
    others = [np.delete(curves, k, axis=0).mean(axis=0) for k in range(4)]
    np.testing.assert_allclose(found, list(map(plain_score, curves, others)), atol=1e-9)


@given(st.floats(-0.9, 1.9), st.floats(0.01, 100))
def test_delay_comes_out_as_a_positive_shift_whatever_the_size(delay_ms, size):
    late_uv = size * abr_uv(np.add(USUAL_MS, delay_ms), time_ms=GRID_MS) + 5
    r, z, shift_ms = template.correlate(late_uv, abr_uv(time_ms=GRID_MS))
    assert shift_ms == pytest.approx(delay_ms, abs=0.06)
    assert r > 0.95 and np.isfinite(z)


def test_ellipse_is_hotellings_prediction_region():
    rng = np.random.default_rng(0)
    covariance = [[0.09, -0.03], [-0.03, 0.04]]
    normals, others = (rng.multivariate_normal([1.5, 0], covariance, n) for n in (12, 2000))
    offsets = others - normals.mean(axis=0)
    squared = np.sum(offsets @ np.linalg.inv(np.cov(normals.T)) * offsets, axis=1)
    limit = 2 * 11 * 13 / (12 * 10) * stats.f.ppf(0.95, 2, 10)
    assert np.array_equal(Ellipse.fit(*normals.T).contains(*others.T), squared <= limit)


def test_ellipse_holds_95_percent_of_new_people_even_from_few_normals():
    samples = np.random.default_rng(1).normal([1.5, 0], [0.3, 0.4], (2000, 7, 2))
    inside = [Ellipse.fit(*sample[1:].T).contains(*sample[0]) for sample in samples]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.015)


def test_drawn_outline_is_the_edge_of_what_counts_as_inside():
    ellipse = Ellipse(
        z_mean=1, z_sd=0.3, shift_mean_ms=0, shift_sd_ms=0.2, correlation=-0.6, radius=2.7
    )
    z, shift_ms = ellipse.outline()
    assert ellipse.contains(1 + 0.999 * (z - 1), 0.999 * shift_ms).all()
    assert not ellipse.contains(1 + 1.001 * (z - 1), 1.001 * shift_ms).any()


def test_normals_who_all_have_the_same_shift_still_give_an_ellipse():
    ellipse = Ellipse.fit(np.linspace(1.5, 2, 20), np.zeros(20))
    assert ellipse.contains(1.8, 0.09) and not ellipse.contains(1.8, 0.5)
