import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.dsp import spectra
from edge_app.dsp.pipelines import Pipelines, Variant
from tests.dsp import plain_spectra as plain

TIME_MS = np.arange(241) / 16
SWEEPS = np.random.default_rng(0).normal(size=(200, 241)) + np.sin(3 * TIME_MS)
PAPERS = Variant()


def streamed(sweeps, time_ms=TIME_MS, block=1000, variant=PAPERS):
    pipelines = Pipelines(time_ms, variant)
    for start in range(0, len(sweeps), block):
        pipelines.add(sweeps[start : start + block])
    return pipelines.averages()


@pytest.mark.parametrize("name", ["00dB", "80dB"])
def test_streaming_equals_the_plain_version_on_real_sweeps_at_any_block_size(real_data, name):
    with np.load(real_data / "mouse-sweeps" / f"{name}.npz") as file:
        sweeps = file["sweeps_uv"].astype(float)
        time_ms = np.arange(sweeps.shape[1]) * 1000 / file["sample_rate_hz"]
    gridded = plain.on_grid(sweeps, time_ms)
    window, bandpass = plain.window_average(gridded), plain.bandpass_average(gridded)
    for block in (1, 7, 64, 333, 10_000):
        found = streamed(sweeps, time_ms, block)
        np.testing.assert_allclose(found["window"], window, rtol=0, atol=1e-9)
        np.testing.assert_allclose(found["bandpass"], bandpass, rtol=0, atol=1e-9)


@given(st.lists(st.integers(0, 200), max_size=12), st.booleans())
def test_looking_at_the_averages_on_the_way_changes_nothing(cuts, aligned):
    variant = Variant(aligned=aligned)
    pipelines = Pipelines(TIME_MS, variant)
    for part in np.split(SWEEPS, sorted(cuts)):
        pipelines.add(part)
        found = pipelines.averages()
    whole = streamed(SWEEPS, variant=variant)
    assert len(whole) == 2
    for key, uv in whole.items():
        np.testing.assert_allclose(found[key], uv, atol=1e-9)


def test_ten_ms_and_aligned_variants_equal_their_plain_versions():
    gridded = plain.on_grid(SWEEPS, TIME_MS, points=171)
    found = streamed(SWEEPS[:, :161], TIME_MS[:161], 9, Variant(span_ms=10, aligned=True))
    window = plain.window_average(gridded, aligned=True)
    bandpass = plain.bandpass_average(gridded, aligned=True, dropped=4)
    np.testing.assert_allclose(found["window, 10 ms, aligned"], window, atol=1e-9)
    np.testing.assert_allclose(found["bandpass, 10 ms, aligned"], bandpass, atol=1e-9)


def test_aligning_restores_a_wave_whose_latency_wanders():
    latencies_ms = np.random.default_rng(1).uniform(5.6, 6.4, (400, 1))
    sweeps = np.exp(-(((TIME_MS - latencies_ms) / 0.5) ** 2)) * np.cos(5 * (TIME_MS - latencies_ms))
    aligned = streamed(sweeps, variant=Variant(aligned=True))["bandpass, aligned"]
    assert aligned.std() > 0.9 > 0.7 > streamed(sweeps)["bandpass"].std()


@pytest.mark.parametrize("span_ms", [15, 10])
@pytest.mark.parametrize("method", ["window", "bandpass"])
def test_each_method_starts_at_its_stated_number_of_sweeps(method, span_ms):
    variant = Variant(span_ms)
    fewest = variant.fewest_sweeps(method)
    assert variant.key(method) not in streamed(SWEEPS[: fewest - 1], variant=variant)
    assert variant.key(method) in streamed(SWEEPS[:fewest], variant=variant)


def test_pure_tone_in_the_sweeps_comes_out_as_the_mobility():
    # A whole number of cycles in the 200 points that are joined end to end.
    hz = 7 * spectra.RATE_HZ / 200
    sweeps = np.tile(np.sin(2 * np.pi * hz * TIME_MS / 1000), (80, 1))
    window, bandpass = map(spectra.features, streamed(sweeps).values())
    assert [window["mobility_hz"], bandpass["mobility_hz"]] == pytest.approx([hz, hz], rel=0.01)
    # The running median flattens the peaks, which adds harmonics.
    assert bandpass["purity"] > 0.97 > window["purity"] > 0.85


def test_sweep_that_the_median_flattens_spoils_nothing():
    sweeps = SWEEPS.copy()
    sweeps[100] = 0
    sweeps[100, 120] = 40
    assert np.isfinite(streamed(sweeps)["window"]).all()


def test_memory_does_not_grow_with_the_sweeps():
    def peak_bytes(blocks):
        tracemalloc.start()
        pipelines = Pipelines(TIME_MS, PAPERS)
        for _ in range(blocks):
            pipelines.add(SWEEPS)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    peak_bytes(2)
    # Keeping the extra sweeps would take 15 MB. Python's garbage accounts for up to 0.1.
    assert peak_bytes(40) - peak_bytes(2) < 150_000
