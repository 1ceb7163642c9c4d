"""Marks on the shapes that mislead, alone and in a series."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from benchmarks import people
from benchmarks.bench_series import marks_of, right
from benchmarks.virtual_series import ear, eeg_uv, recorded, with_twitch
from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.options import Options
from edge_app.analysis.picker import chain, expected, fit
from edge_app.analysis.pool import pool
from edge_app.analysis.trace import Trace
from edge_app.report import wording
from tests.analysis.curves import TIME_MS, USUAL_MS, abr_uv, loud_click

BABY_MS = {80: 6.6, 60: 7.1, 45: 7.7, 30: 8.6}


def hump(at_ms, sd_ms):
    return np.exp(-0.5 * ((TIME_MS - at_ms) / sd_ms) ** 2)


def wide_band_uv(five_ms):
    """VI is a shoulder, and the fall after it is the steepest."""
    fast = 0.12 * hump(five_ms - 2.2, 0.25) + 0.15 * hump(five_ms, 0.3)
    slow = 0.2 * hump(five_ms + 0.2, 1.4) - 0.3 * hump(five_ms + 3.3, 0.9)
    return fast + slow + 0.14 * hump(five_ms + 1.6, 0.3)


def bare(uv, level_db, seed=0, noise_nv=10, **labels):
    noise_uv = eeg_uv(np.random.default_rng(seed), 1, len(TIME_MS), (30, 1500))[0] * noise_nv / 1000
    return Trace(f"{level_db}", TIME_MS, uv + noise_uv, level_db=level_db, **labels)


def latencies_ms(result, name="V"):
    return [wave.latency_ms if (wave := trace.waves[name]) else None for trace in result.traces]


def test_wave_vi_as_a_shoulder_is_not_taken_for_v_and_flat_levels_get_no_mark():
    series = [bare(wide_band_uv(ms), db, db) for db, ms in BABY_MS.items()]
    result = analyze([*series, bare(0, 20, 1), bare(0, 10, 2)])
    assert latencies_ms(result)[:4] == pytest.approx(list(BABY_MS.values()), abs=0.12)
    assert latencies_ms(result, "III")[:2] == pytest.approx([4.4, 4.9], abs=0.12)
    assert [(t.response, any(t.waves.values())) for t in result.traces[4:]] == [("untested", 0)] * 2


@pytest.mark.parametrize("five_ms", [6.4, 7.5, 8.5])
def test_a_truly_late_wave_v_comes_out_late(five_ms):
    [found] = analyze([loud_click((1.5, 3.57 + (five_ms - 5.53) / 3, five_ms))]).traces
    assert found.waves["V"].latency_ms == pytest.approx(five_ms, abs=0.05)
    assert {"V", "I-V"} <= set(found.abnormal)


@pytest.mark.parametrize("known", [{}, {"response": None, "residual_noise_nv": None}])
@pytest.mark.parametrize(
    ("three_ms", "five_ms", "five_uv"),
    [(3.6, 6.5, 0.2), (3.6, 7.5, 0.2), (4.5, 8.5, 0.2), (4.5, 9.5, 0.5)],
)
def test_a_small_or_very_late_wave_v_that_is_plain_to_see_is_sure_and_flagged(
    known, three_ms, five_ms, five_uv
):
    uv = bare(abr_uv((1.5, three_ms, five_ms), (0.3, 0.2, five_uv)), 80, 1, 15).uv
    [found] = analyze([loud_click(uv=uv, **known)]).traces
    marks_ms = [wave.latency_ms for wave in found.waves.values()]
    assert marks_ms == pytest.approx([1.5, three_ms, five_ms], abs=0.05)
    assert {"V", "I-V"} <= set(found.abnormal)


@pytest.mark.parametrize("seed", range(3))
def test_wave_iii_does_not_become_a_missing_wave_v_at_softer_levels(seed):
    series = [
        bare(size * abr_uv((1.7 + ms, 4.3 + ms, 6), (0.3, 0.3, 0)), db, db + seed, 15)
        for db, ms, size in ((90, 0, 1), (75, 0.2, 0.8), (50, 0.9, 0.5), (35, 1.5, 0.3))
    ]
    assert latencies_ms(analyze(series)) == [None] * 4


def test_a_response_too_unsure_for_a_mark_is_not_called_absent_but_a_flat_trace_is():
    def unmarked(uv, noise_nv):
        traces = [bare(uv, 80, seed, noise_nv) for seed in range(30)]
        found = [analyze([trace], Options(age_weeks=40)).traces[0] for trace in traces]
        return [trace.abnormal for trace in found if not trace.waves["V"]]

    unsure = unmarked(0.7 * wide_band_uv(6.7), 40)
    assert unsure and not any(unsure)
    assert unmarked(0, 15) == [["V"]] * 30


@pytest.mark.parametrize("known", [{}, {"response": None, "residual_noise_nv": None}])
def test_a_truly_missing_wave_v_comes_out_missing(known):
    uv = bare(abr_uv(USUAL_MS, (0.4, 0.4, 0)), 80).uv
    [found] = analyze([loud_click(uv=uv, **known)]).traces
    assert [bool(wave) for wave in found.waves.values()] == [True, True, False]
    assert found.abnormal == ["V"]


def test_a_small_wave_is_marked_in_its_series_but_not_alone():
    series = [bare(wide_band_uv(ms), db, db) for db, ms in list(BABY_MS.items())[:3]]
    small = [bare(0.2 * wide_band_uv(8.6), 30, seed, 15) for seed in range(10)]
    alone = [latencies_ms(analyze([trace]))[0] for trace in small]
    guided = [latencies_ms(analyze([*series, trace]))[3] for trace in small]
    assert sum(ms is not None for ms in alone) <= 3
    assert sum(ms is not None and abs(ms - 8.6) < 0.3 for ms in guided) >= 7


@pytest.mark.parametrize("band_hz", [(30, 1500), (100, 3000)])
def test_noise_without_buffers_gets_no_waves(band_hz):
    rng = np.random.default_rng(5)
    rows_uv = eeg_uv(rng, 100, len(TIME_MS), band_hz) * rng.uniform(0.01, 0.1, (100, 1))
    result = analyze([Trace("noise", TIME_MS, uv) for uv in rows_uv])
    assert not any(any(trace.waves.values()) for trace in result.traces)


def test_virtual_series_are_marked_rightly_also_under_a_muscles_reflex():
    clicks = [recorded(ear(seed), (5, 10)) for seed in (4, 5, 6, 11, 19)]
    clicks = [s._replace(traces=[replace(t, halves_uv=None) for t in s.traces]) for s in clicks]
    assert np.mean(right(marks_of(clicks))) >= 0.95
    assert np.mean(right(marks_of(map(with_twitch, clicks, range(5))))) >= 0.9


@pytest.mark.parametrize("person", ["P3", "P6"])
def test_real_series_without_their_buffers(real_data, person):
    pooled = [pool(people.repeats(person, db))[0] for db in people.LEVELS_DB]
    result = analyze([replace(trace, halves_uv=None, noise_uv=None) for trace in pooled])
    found_ms = dict(zip(people.LEVELS_DB, latencies_ms(result), strict=True))
    labels_ms = people.WAVE_V_MS[person]
    assert {db: found_ms[db] for db in labels_ms} == pytest.approx(labels_ms, abs=0.2)
    assert not any(found_ms[db] for db in people.NO_RESPONSE_DB[person])


def twin_peaks(level_db, first_ms, sizes_uv):
    """Either peak could be wave V."""
    uv = sum(
        abr_uv((1.5, 3.5, ms), (0, 0, size_uv))
        for ms, size_uv in zip((first_ms, first_ms + 1.5), sizes_uv, strict=True)
    )
    return loud_click(uv=bare(uv, level_db, level_db, 25).uv, level_db=level_db, name=str(level_db))


def test_an_operators_mark_guides_the_other_levels_until_it_is_taken_back():
    before = analyze([twin_peaks(60, 6.0, (0.4, 0.4)), twin_peaks(50, 6.3, (0.3, 0.3))])
    assert latencies_ms(before) == pytest.approx([7.5, 7.8], abs=0.2)
    after = with_mark(before, 0, "V", 6.0)
    assert latencies_ms(after) == pytest.approx([6.0, 6.3], abs=0.2)
    assert after.traces[1].automatic_waves is None
    assert latencies_ms(analyze([t.to_trace() for t in after.traces])) == latencies_ms(after)
    assert with_mark(after, 0, "V", latencies_ms(before)[0]).traces == before.traces


def test_a_mark_that_barely_clears_the_noise_is_doubtful_and_raises_no_flag():
    [found] = analyze([loud_click((1.5, 3.57, 7), (0, 0, 0.2), residual_noise_nv=100)]).traces
    assert found.waves["V"].doubtful and found.abnormal == []
    assert "Doubtful wave V" in wording.findings(analyze([found.to_trace()]))[0]
    sure = found.waves | {"V": found.waves["V"].model_copy(update={"doubtful": False})}
    assert read_waves([found.model_copy(update={"waves": sure})], Options())[0].abnormal == ["V"]


def test_the_fit_is_the_plain_gaussian_likelihood():
    model, uv = fit._Model(1.0, 10.0, 1500, 104), bare(abr_uv(), 80, noise_nv=40).uv
    uv = np.interp(model.time_ms, TIME_MS, uv)
    y, covariance, shape = (
        model._cosines @ uv,
        np.linalg.inv(model._inverses[0]),
        model._shapes[0, 19],
    )
    noises_uv = np.geomspace(0.005, 0.5, 300)

    def best(clarity):
        whole = covariance + clarity**2 * shape[1:].T @ shape[1:]
        unit = multivariate_normal(clarity * shape[0], (whole + whole.T) / 2)
        logs = unit.logpdf(y / noises_uv[:, None]) - len(y) * np.log(noises_uv)
        noise_uv = noises_uv[logs.argmax()]
        oddness = np.log(max(clarity, 1e-9) * noise_uv / fit._USUAL_SIZE_UV) / fit._SIZE_SPREAD
        return (
            logs.max() + fit._noise_prior(noise_uv) - bool(clarity) * 3 * np.log1p(oddness**2 / 5)
        )

    plain = np.logaddexp.reduce([best(float(c)) for c in fit._CLARITIES]) - np.log(4) - best(0)
    found = model.fit(uv)
    assert found.responses[0, 0, 19] - found.noises[0] == pytest.approx(plain, abs=0.05)


def test_the_chain_sums_over_every_path():
    rng, grid_ms = np.random.default_rng(0), np.arange(6, 6.6, 0.1)
    levels = [loud_click(level_db=db) for db in (60, 55, 50)]
    clues = [chain.Clue(rng.normal(size=6), rng.normal()) for _ in levels]
    start = rng.random((2, 6))
    seen = [np.exp([clue.there, [clue.gone] * 6]) for clue in clues]
    steps = [expected.steps(*levels[k : k + 2], grid_ms) for k in (0, 1)]
    growths, fading = [chance for *_, chance in expected.GROWTHS], chain._FADING
    factors = (growths, start * seen[0], fading, steps[0], seen[1], fading, steps[1], seen[2])
    middle = np.einsum("g,ai,ab,gij,bj,bc,gjk,ck->bj", *factors)
    assert chain.chances(levels, clues, start, grid_ms)[1] == pytest.approx(middle / middle.sum())


@settings(max_examples=15, deadline=None)
@given(
    span_ms=st.sampled_from([(0, 3), (0, 6), (9, 15), (-20, 10)]),
    size_uv=st.sampled_from([0, 1e-9, 1, 1e5]),
    level_db=st.sampled_from([None, -500, 0, 80, 1e4]),
    response=st.sampled_from([None, "present"]),
    seed=st.integers(0, 99),
)
def test_marks_on_any_curve_lie_on_it_and_in_order(span_ms, size_uv, level_db, response, seed):
    time_ms, rng = np.arange(*span_ms, 0.05), np.random.default_rng(seed)
    uv = size_uv * (abr_uv(time_ms=time_ms) + 0.02 * rng.normal(size=len(time_ms)).cumsum())
    traces = [
        Trace("x", time_ms, sign * uv, level_db=level_db and level_db - k, response=response)
        for k, sign in enumerate((1, -1))
    ]
    for trace in analyze(traces).traces:
        marks_ms = [wave.latency_ms for wave in trace.waves.values() if wave]
        assert np.all(np.diff([time_ms[0], *marks_ms, time_ms[-1]]) > 0)
