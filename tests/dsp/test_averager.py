import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import noise
from edge_app.dsp.averager import Averager


def averaged(uv, polarities=None, *, weighted=True, block=64):
    polarities = np.ones(len(uv)) if polarities is None else polarities
    averager = Averager(uv.shape[1], weighted=weighted)
    for start in range(0, len(uv), block):
        averager.add(uv[start : start + block], polarities[start : start + block])
    return averager


def test_the_plain_average_halves_and_noise_are_the_textbook_ones():
    uv = np.random.default_rng(0).standard_normal((201, 30)) + 7
    averager = averaged(uv, weighted=False)
    assert averager.average_uv == pytest.approx(uv.mean(axis=0))
    np.testing.assert_allclose(averager.halves_uv, [uv[::2].mean(axis=0), uv[1::2].mean(axis=0)])
    standard_error_uv = np.sqrt(uv.var(axis=0, ddof=1).mean() / 201)
    assert averager.residual_noise_nv == pytest.approx(1000 * standard_error_uv)


@given(st.integers(1, 300))
def test_the_weighted_average_does_not_depend_on_the_block_size(block):
    uv = noise.bursts(np.random.default_rng(1), 300, np.arange(20) / 4).astype(float)
    polarities = np.resize([1, -1, -1], 300)
    whole, parts = averaged(uv, polarities, block=300), averaged(uv, polarities, block=block)
    assert parts.average_uv == pytest.approx(whole.average_uv)
    assert parts.residual_noise_nv == pytest.approx(whole.residual_noise_nv)


@pytest.mark.parametrize("weighted", [True, False])
def test_the_artefact_cancels_in_both_halves_when_one_polarity_is_rarer(weighted):
    polarities = np.resize([1, 1, 1, -1], 400)
    uv = 0.01 * np.random.default_rng(2).standard_normal((400, 10)) + 20 * polarities[:, None]
    averager = averaged(uv, polarities, weighted=weighted)
    assert np.abs(averager.halves_uv).max() < 0.01
    assert np.abs(averager.average_uv).max() < 0.01


def test_weighting_hardly_shrinks_the_response():
    time_ms = np.arange(60) / 4
    response_uv = 0.5 * np.sin(3 * time_ms)
    uv = noise.bursts(np.random.default_rng(3), 2000, time_ms)
    added_uv = averaged(uv + response_uv).average_uv - averaged(uv).average_uv
    assert added_uv @ response_uv / (response_uv @ response_uv) == pytest.approx(1, abs=0.05)


def test_one_nearly_flat_sweep_does_not_take_over_the_average():
    uv = np.random.default_rng(5).standard_normal((100, 60)) + np.arange(60) / 30
    uv[0] *= 1e-3
    assert averaged(uv).average_uv[-10:].mean() == pytest.approx(1.8, abs=0.2)


def test_on_real_sweeps_weighting_beats_rejection_and_reports_its_noise_truly(real_data):
    rng, uv = np.random.default_rng(4), noise.mouse_uv(30).astype(float)
    kept = np.abs(uv).max(axis=1) <= 55
    flipped = [uv * rng.choice([-1, 1], (len(uv), 1)) for _ in range(40)]
    weighted_nv = 1000 * np.sqrt(np.mean([averaged(f).average_uv ** 2 for f in flipped]))
    rejected_nv = 1000 * np.sqrt(np.mean([f[kept].mean(axis=0) ** 2 for f in flipped]))
    assert weighted_nv <= 0.6 * rejected_nv
    assert averaged(uv).residual_noise_nv == pytest.approx(weighted_nv, rel=0.25)


def test_one_sweep_has_no_noise_figure():
    averager = averaged(np.ones((1, 5)))
    assert averager.residual_noise_nv is None
    assert averager.halves_uv is None
