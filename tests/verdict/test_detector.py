import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import noise, textbook
from benchmarks.detecting import sweeps_to_pass
from benchmarks.people import human_responses_uv
from edge_app.dsp.filter import Band
from edge_app.dsp.mains import locked_mains_hz
from edge_app.verdict.detector import Detector
from edge_app.verdict.search import Search

TIME_MS = np.arange(60) / 4
SEARCH = Search((4, 13))
WAVE_UV = np.exp(-(((TIME_MS - 7) / 0.5) ** 2)) - 0.6 * np.exp(-(((TIME_MS - 8.3) / 0.8) ** 2))


@pytest.mark.parametrize("kind", noise.MADE_UP)
def test_noise_does_not_pass(kind):
    """At 0.04 %, a pass in 30 runs would come once in eighty seeds."""
    rng = np.random.default_rng(0)
    assert not any(sweeps_to_pass(kind(rng, 1500, TIME_MS), TIME_MS, SEARCH) for _ in range(30))


def test_real_noise_does_not_pass(real_data):
    rng = np.random.default_rng(0)
    assert not any(
        sweeps_to_pass(noise.real(rng, 1500, TIME_MS), TIME_MS, SEARCH) for _ in range(30)
    )


def test_a_real_response_in_real_noise_passes_sooner_than_with_the_textbook(real_data):
    rng, time_ms = np.random.default_rng(3), noise.MOUSE_TIME_MS
    ratios = []
    for response_uv in human_responses_uv(time_ms).values():
        for _ in range(4):
            uv = noise.real(rng, 3000, time_ms) / 2 + response_uv
            theirs = textbook.sweeps_to_pass(uv, time_ms, (4, 13), 27.5) or len(uv)
            ratios.append(sweeps_to_pass(uv, time_ms, SEARCH) / theirs)
    assert stats.gmean(ratios) < 0.65


def test_a_fussy_start_costs_little_once_the_baby_sleeps():
    rng, fussy = np.random.default_rng(3), np.where(np.arange(2000) < 200, 5, 1)[:, None]
    runs = [noise.coloured(rng, 2000, TIME_MS) for _ in range(10)]
    calm = [sweeps_to_pass(uv + 0.4 * WAVE_UV, TIME_MS, SEARCH) for uv in runs]
    late = [sweeps_to_pass(uv * fussy + 0.4 * WAVE_UV, TIME_MS, SEARCH) for uv in runs]
    assert np.mean(late) < np.mean(calm) + 300


@given(st.integers(1, 700), st.booleans())
def test_the_verdict_does_not_depend_on_the_block_size(block, alternating):
    rng = np.random.default_rng(4)
    uv = noise.coloured(rng, 700, TIME_MS) + WAVE_UV
    polarities, numbers = rng.choice([-1, 1], 700), np.arange(1, 701)
    whole, parts = (Detector(TIME_MS, SEARCH, alternating=alternating) for _ in range(2))
    whole.add(uv, polarities, numbers)
    for part in np.split(np.arange(700), range(block, 700, block)):
        parts.add(uv[part], polarities[part], numbers[part])
    assert whole.detected
    assert parts.detected_at == whole.detected_at


def test_an_artefact_is_no_response_when_more_of_one_polarity_is_rejected():
    rng = np.random.default_rng(5)
    polarities = np.resize([1, -1], 4000)
    polarities = polarities[(polarities > 0) | (rng.random(4000) < 0.6)]
    uv = noise.coloured(rng, len(polarities), TIME_MS) + 3 * polarities[:, None] * WAVE_UV
    for alternating in (True, False):
        detector = Detector(TIME_MS, SEARCH, alternating=alternating)
        detector.add(uv, polarities, np.arange(len(uv)) + 1)
        assert detector.detected != alternating


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_filters_ringing_after_an_artefact_is_no_response(order):
    from scipy.signal import sosfilt

    band, time_ms = Band(high_pass_order=order), np.arange(240) / 16
    artefact_uv = sosfilt(band.sections(16_000), 30.0 * (time_ms < 2))
    uv = noise.gaussian(np.random.default_rng(6), 3000, time_ms) + artefact_uv
    search = Search((4, 13), hum_hz=(), band=band, clear_ms=(2.8, np.inf), stimulus_ms=(0, 2))
    assert sweeps_to_pass(uv, time_ms, search) is None
    assert sweeps_to_pass(uv + np.interp(time_ms, TIME_MS, WAVE_UV), time_ms, search)


@pytest.mark.parametrize("hz", [0, 50, 60, 156.6, 450, 733])
@pytest.mark.parametrize("size_uv", [0.1, 0.3, 1, 10])
def test_an_offset_or_a_locked_tone_in_a_sweep_file_is_no_response(hz, size_uv):
    hum_uv = size_uv * np.cos(2 * np.pi * hz * TIME_MS / 1000 + 1)
    uv = noise.gaussian(np.random.default_rng(7), 3000, TIME_MS) + hum_uv
    assert sweeps_to_pass(uv, TIME_MS, SEARCH) is None


def test_memory_does_not_grow_with_the_sweeps():
    uv = noise.gaussian(np.random.default_rng(8), 20_000, TIME_MS)
    detector, held = Detector(TIME_MS, SEARCH), []
    tracemalloc.start()
    for part in np.split(uv, 10):
        detector.add(part, np.ones(2000), np.arange(2000))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert not detector.detected
    assert held[-1] - held[1] < 20_000


@pytest.mark.parametrize(
    ("rate_hz", "jitter_ms", "locked"),
    [
        *[(rate_hz, 0, ()) for rate_hz in (13.1, 21.1, 37.1, 52.2)],
        *[(rate_hz, 0, (50, 60)) for rate_hz in (10, 25, 40, 50, 60)],
        (90, 0, (60,)),
        (1000 / 192, 0, (50,)),
        (1000 / 192, 12, ()),
        (25, 0.5, (50, 60)),
    ],
)
def test_rates_that_lock_to_the_mains_are_known(rate_hz, jitter_ms, locked):
    assert locked_mains_hz(1000 / rate_hz, jitter_ms) == locked
