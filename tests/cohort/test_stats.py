import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as scipy_stats

from edge_app.cohort import stats
from edge_app.cohort.spans import PointTests, runs
from tests.cohort import plain

SEEDS = st.integers(0, 10_000)
SIZES = st.integers(2, 14)


@pytest.mark.parametrize(("m", "n", "u", "published"), plain.BYWATER)
def test_bywaters_p_values_are_reproduced(m, n, u, published):
    a, b = plain.samples_with_u(m, n, u)
    assert round(stats.rank_sum(a[:, None], b[:, None])[1].item(), 4) == published


def test_nielzens_concordance_is_reproduced():
    assert f"{stats.fisher_p(29, 33, 4, 40):.1e}" == "1.0e-11"


@given(SIZES, SIZES, st.sampled_from([0, 1, 8]), SEEDS)
def test_rank_sum_agrees_with_scipy_with_and_without_ties(m, n, decimals, seed):
    values = np.random.default_rng(seed).normal(size=(m + n, 6)).round(decimals)
    excess, p = stats.rank_sum(values[:m], values[m:])
    expected = [plain.rank_sum(column[:m], column[m:]) for column in values.T]
    assert excess + m * n / 2 == pytest.approx([test.statistic for test in expected])
    assert p == pytest.approx([test.pvalue for test in expected])


def test_three_against_three_cannot_be_significant_however_they_tie():
    a, b = np.array([[5.5, 5.5], [5.5, 5.5], [5.5, 5.4]]), np.full((3, 2), 5.9)
    assert stats.rank_sum(a, b)[1] == pytest.approx([0.1, 0.1])


@given(SIZES, SIZES, st.sampled_from([0, 1, 8]), SEEDS)
def test_the_critical_excess_is_where_p_falls_under_alpha(m, n, decimals, seed):
    values = np.random.default_rng(seed).normal(size=(m + n, 100))
    values[:m] += 1
    values = values.round(decimals)
    ranks, tie_terms = stats.midranks(values)
    excess, p = stats.rank_sum(values[:m], values[m:])
    assert np.array_equal(np.abs(excess) > stats.critical_excess(ranks, m, tie_terms), p < 0.05)


def test_a_constant_feature_differs_in_nothing():
    assert stats.rank_sum(np.ones((4, 1)), np.ones((5, 1)))[1] == 1


@given(SIZES, SIZES, st.integers(0, 6), st.sampled_from([0, 1, 8]), SEEDS)
def test_spans_in_a_fold_are_those_of_testing_it_afresh(m, n, left_out, decimals, seed):
    random = np.random.default_rng(seed)
    count = m + n + left_out
    # Each value lasts five points, so every wrong point test shows as a wrong span.
    curves = random.normal(size=(count + 2, 2, 150))
    rows = random.permutation(count + 2)[:count]
    curves[rows[:m]] += 0.9
    curves = curves.round(decimals).repeat(5, axis=-1)
    first, second = rows[:m], rows[m : m + n]
    excess, p = stats.rank_sum(curves[first].reshape(m, -1), curves[second].reshape(n, -1))
    expected = runs((np.sign(excess) * (p < 0.05)).reshape(2, -1))
    assert np.array_equal(PointTests(curves, np.sort(rows)).spans(first, second), expected)


def test_spans_are_right_for_more_subjects_than_a_byte_can_rank():
    curves = np.random.default_rng(1).normal(size=(300, 1, 500)).repeat(5, axis=-1)
    a, b = curves[:120, 0], curves[120:250, 0]
    test = scipy_stats.mannwhitneyu(a, b)
    expected = runs((np.sign(test.statistic - 120 * 65) * (test.pvalue < 0.05))[None])
    found = PointTests(curves, np.arange(300)).spans(np.arange(120), np.arange(120, 250))
    assert len(found.start) and np.array_equal(found, expected)


def test_a_span_needs_five_points_on_one_side_of_one_curve():
    signs = np.array([[1] * 4 + [-1] * 5 + [0, 1, 1, 1], [1, 1, 0] + [0] * 5 + [1] * 5])
    assert np.array(runs(signs)).T.tolist() == [[0, 4, 9, -1], [1, 8, 13, 1]]


def test_holm_steps_down_and_never_reorders():
    adjusted = stats.holm(np.array([0.04, 0.01, 0.03, 0.005, 0.6]))
    assert adjusted == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.6])


@pytest.mark.parametrize(("hits", "count"), [(0, 9), (29, 33), (12, 12)])
def test_intervals_are_clopper_pearson(hits, count):
    expected = scipy_stats.binomtest(hits, count).proportion_ci()
    assert stats.interval(hits, count) == pytest.approx(tuple(expected))


def test_a_shuffle_that_ties_counts_against_the_result():
    assert stats.permutation_p(0.1 + 0.2, np.array([0.3, 0.2, 0.9, 0.1])) == 3 / 5


def test_correlations_use_the_subjects_who_have_both_values():
    values = np.random.default_rng(0).normal(size=(12, 3)) + 1e6
    values[:4, 1], values[:, 2] = np.nan, 0.1
    r = stats.correlations(values)
    assert r[0, 1] == pytest.approx(np.corrcoef(values[4:, :2].T)[0, 1])
    assert np.isnan(r[2]).all()
