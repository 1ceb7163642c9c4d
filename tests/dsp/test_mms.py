import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.dsp.mms import mms, subtract_moving_minimum


def by_the_paper(x, window):
    y = [x[k] - min(x[k + 1 : k + 1 + window]) for k in range(len(x) - 1)]
    return [value - min(y) for value in y]


@given(st.integers(0, 10**6), st.integers(2, 400), st.integers(1, 500))
def test_it_equals_the_papers_definition(seed, length, window):
    x = np.random.default_rng(seed).standard_normal(length).cumsum()
    assert subtract_moving_minimum(x, window) == pytest.approx(by_the_paper(x.tolist(), window))


def test_a_trace_on_the_papers_grid_is_not_resampled_even_with_rounded_times():
    x = np.random.default_rng(0).standard_normal(1540)
    time_ms, curves = mms((np.arange(1540) / 154).round(3), x)
    assert time_ms == pytest.approx(np.arange(1539) / 154)
    for window in (136, 68, 34):
        assert curves[window] == pytest.approx(by_the_paper(x.tolist(), window), abs=1e-12)


def test_another_grid_is_resampled_from_zero():
    time_ms = np.arange(-40, 201) / 20
    grid_ms, curves = mms(time_ms, np.sin(time_ms))
    assert (grid_ms[0], len(grid_ms)) == (0, 1540)
    assert curves[68] == pytest.approx(by_the_paper(np.sin(np.arange(1541) / 154), 68), abs=2e-3)


def test_a_trace_that_ends_before_zero_has_no_curve():
    assert mms(np.array([-2.0, -1.0]), np.array([1.0, 2.0])) is None
