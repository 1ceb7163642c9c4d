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
from edge_app.verdict.evidence import Evidence
from edge_app.verdict.search import Search

TIME_MS = np.arange(60) / 4
SEARCH = Search((4, 13))
WAVE_UV = np.exp(-(((TIME_MS - 7) / 0.5) ** 2)) - 0.6 * np.exp(-(((TIME_MS - 8.3) / 0.8) ** 2))


@pytest.mark.parametrize("kind", noise.MADE_UP)
def test_noise_does_not_pass(kind):
    """At 0.1 %, two passes in 100 runs would come once in two hundred seeds."""
    rng = np.random.default_rng(0)
    runs = (sweeps_to_pass(kind(rng, 1500, TIME_MS), TIME_MS, SEARCH) for _ in range(100))
    assert sum(run is not None for run in runs) <= 1


def test_real_noise_does_not_pass(real_data):
    rng = np.random.default_rng(0)
    runs = (sweeps_to_pass(noise.real(rng, 1500, TIME_MS), TIME_MS, SEARCH) for _ in range(100))
    assert sum(run is not None for run in runs) <= 1


def test_the_p_value_of_any_shape_is_hotellings():
    evidence = Evidence(TIME_MS, Search((4, 13), human=False))
    rows = (noise.coloured(np.random.default_rng(1), 90, TIME_MS) + WAVE_UV) @ evidence.projection
    (count, size), mean = rows.shape, rows.mean(axis=0)
    t_squared = count * mean @ np.linalg.solve(np.cov(rows.T), mean)
    expected = stats.f.sf(t_squared * (count - size) / (size * (count - 1)), size, count - size)
    found = evidence.p_value(mean, np.cov(rows.T) / count, count - 1)
    assert found == pytest.approx(expected, rel=1e-4)


def test_one_looks_p_value_keeps_its_promise_with_the_wave_bank():
    rng, evidence = np.random.default_rng(2), Evidence(TIME_MS, SEARCH)
    looks = (noise.coloured(rng, 3000 * 40, TIME_MS) @ evidence.projection).reshape(3000, 40, -1)
    p = np.array([evidence.p_value(r.mean(axis=0), np.cov(r.T) / 40, 39) for r in looks])
    assert 0.003 < np.mean(p <= 0.01) < 0.016


def test_a_real_response_in_real_noise_passes_sooner_than_with_the_textbook(real_data):
    rng, time_ms = np.random.default_rng(3), noise.MOUSE_TIME_MS
    ratios = []
    for response_uv in human_responses_uv(time_ms).values():
        for _ in range(4):
            uv = noise.real(rng, 3000, time_ms) / 2 + response_uv
            theirs = textbook.sweeps_to_pass(uv, time_ms, (4, 13), 27.5) or len(uv)
            ratios.append(sweeps_to_pass(uv, time_ms, SEARCH) / theirs)
    assert stats.gmean(ratios) < 0.65


def test_the_last_look_takes_evidence_that_a_running_look_may_not():
    uv = noise.coloured(np.random.default_rng(9), 1500, TIME_MS)
    outcomes = set()
    for size_uv in np.arange(0.05, 0.3, 0.01):
        detector = Detector(TIME_MS, SEARCH)
        detector.add(uv + size_uv * WAVE_UV, np.ones(1500), np.arange(1500) + 1)
        running = detector.detected
        detector.finish(1500, as_planned=True)
        outcomes.add((running, detector.detected))
    assert outcomes == {(False, False), (False, True), (True, True)}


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
    unguarded = Search((4, 13), hum_hz=())
    guarded = Search((4, 13), hum_hz=(), band=band)
    assert sweeps_to_pass(uv, time_ms, unguarded)
    assert sweeps_to_pass(uv, time_ms, guarded) is None


@pytest.mark.parametrize("hz", [0, 50, 60])
def test_an_offset_or_locked_hum_in_a_sweep_file_is_no_response(hz):
    hum_uv = 10 * np.cos(2 * np.pi * hz * TIME_MS / 1000 + 1)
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
