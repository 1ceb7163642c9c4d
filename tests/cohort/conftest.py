import numpy as np
import pytest

from benchmarks.cohorts import TIME_MS, bump, noise_uv, write_cohort

WAVES_UV = sum(h * bump(TIME_MS, t - 0.5, t + 0.5) for t, h in ((1.6, 0.5), (3.7, 0.5), (5.6, 1)))


@pytest.fixture
def person():
    """Two traces of 10 ms. A patient has one more wave, from 7 to 8 ms."""

    def make(seed, patient):
        return WAVES_UV + 0.3 * noise_uv((2,), seed) + patient * 0.8 * bump(TIME_MS, 7, 8)

    return make


@pytest.fixture
def manifest(tmp_path, person):
    """Eight controls in rows 2 to 9, then eight patients."""
    curves_uv = np.array([person(k, k >= 8) for k in range(16)])
    return write_cohort(tmp_path, curves_uv, ["well"] * 8 + ["ill"] * 8)


@pytest.fixture
def classify(wavefive):
    def run(manifest, method, *more, permutations=30):
        options = "--method", method, "--control", "well", "--permutations", permutations
        return wavefive("cohort", "classify", manifest, *options, *more)

    return run


@pytest.fixture
def edit():
    def replace(path, old, new):
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new))

    return replace
