"""Responses, pooling, waves and thresholds, on made-up curves whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import noise
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.thresholds import thresholds
from edge_app.analysis.trace import Trace

TIME_MS = np.arange(241) / 16
POOL = Options(pool=True)


def curve_uv(**peaks):
    """Each wave is (latency, size), with its trough."""
    uv = np.zeros(len(TIME_MS))
    for name, (at_ms, size_uv) in peaks.items():
        trough_ms, sd_ms = (1.2, 0.4) if name == "V" else (0.6, 0.2)
        uv += 0.6 * size_uv * np.exp(-0.5 * ((TIME_MS - at_ms) / 0.2) ** 2)
        uv -= 0.4 * size_uv * np.exp(-0.5 * ((TIME_MS - at_ms - trough_ms) / sd_ms) ** 2)
    return uv


NORMAL_UV = curve_uv(I=(1.6, 0.4), III=(3.7, 0.4), V=(5.6, 0.8))


def with_halves(uv, noise_nv, seed=0, **labels):
    halves_uv = uv + noise.coloured(np.random.default_rng(seed), 2, TIME_MS) * noise_nv / 1730
    return Trace("x", TIME_MS, halves_uv.mean(axis=0), halves_uv=halves_uv, **labels)


def found(trace, options=None):
    return analyze([trace], options).traces[0]


def test_waves_intervals_and_amplitudes_of_a_clean_curve():
    result = found(Trace("x", TIME_MS, NORMAL_UV))
    assert (result.response, result.residual_noise_nv) == ("untested", None)
    assert [w.latency_ms for w in result.waves.values()] == pytest.approx([1.6, 3.7, 5.6], abs=0.02)
    assert [w.amplitude_uv for w in result.waves.values()] == pytest.approx(
        [0.4, 0.4, 0.8], rel=0.1
    )
    assert result.intervals_ms["I-V"] == pytest.approx(4.0, abs=0.03)


@given(st.floats(5.0, 9.5), st.floats(0.1, 5.0), st.floats(-20, 20))
def test_wave_v_is_found_at_any_latency_size_and_offset(latency_ms, size_uv, offset_uv):
    trace = Trace("x", TIME_MS, curve_uv(V=(latency_ms, size_uv)) + offset_uv)
    assert found(trace).waves["V"].latency_ms == pytest.approx(latency_ms, abs=0.03)


def test_wave_v_is_the_shoulder_after_a_higher_wave_iv():
    wave_iv_uv = 0.55 * np.exp(-0.5 * ((TIME_MS - 5.1) / 0.22) ** 2)
    trace = Trace("x", TIME_MS, curve_uv(V=(5.75, 0.8)) + wave_iv_uv)
    assert found(trace).waves["V"].latency_ms == pytest.approx(5.75, abs=0.1)


def test_a_wave_that_does_not_clear_the_noise_is_not_marked():
    uv = curve_uv(I=(1.6, 0.08), III=(3.7, 0.4), V=(5.6, 0.8))
    waves = found(Trace("x", TIME_MS, uv, response="present", residual_noise_nv=50)).waves
    assert [wave is not None for wave in waves.values()] == [False, True, True]


def test_a_small_early_peak_is_believed_only_at_a_loud_level():
    uv = curve_uv(I=(2.2, 0.17), V=(6.3, 0.8))
    loud, soft = (
        found(Trace("x", TIME_MS, uv, level_db=db, response="present", residual_noise_nv=50)).waves
        for db in (80, 30)
    )
    assert loud["I"] and soft["V"] and not soft["I"]


def test_wave_i_is_marked_where_the_later_waves_are_missing():
    uv = curve_uv(I=(1.6, 0.5))
    trace = Trace("x", TIME_MS, uv, level_db=80, response="present", residual_noise_nv=30)
    waves = found(trace).waves
    assert waves["I"].latency_ms == pytest.approx(1.6, abs=0.03)
    assert (waves["III"], waves["V"]) == (None, None)


def test_a_louder_level_keeps_wave_v_from_jumping_to_a_late_swell():
    loud = Trace("loud", TIME_MS, curve_uv(V=(6.0, 0.8)), level_db=50)
    soft = Trace("soft", TIME_MS, curve_uv(V=(6.4, 0.3)) + curve_uv(V=(9.4, 0.6)), level_db=40)
    assert found(soft).waves["V"].latency_ms == pytest.approx(9.4, abs=0.05)
    assert analyze([soft, loud]).traces[0].waves["V"].latency_ms == pytest.approx(6.4, abs=0.05)


@pytest.mark.parametrize(
    ("uv", "noise_nv", "response"),
    [(NORMAL_UV, 30, "present"), (0, 15, "absent"), (0, 300, "inconclusive")],
)
def test_the_buffers_decide_the_response(uv, noise_nv, response):
    result = found(with_halves(uv, noise_nv))
    assert result.response == response
    assert any(result.waves.values()) == (response == "present")


@pytest.mark.parametrize("level_db", [20, 80])
def test_absent_rules_out_100_nv_at_any_level(level_db):
    quiet, noisy = analyze(
        [replace(with_halves(0, nv, 1), level_db=level_db) for nv in (5, 60)]
    ).traces
    assert (quiet.response, noisy.response) == ("absent", "inconclusive")
    assert quiet.excludes_nv <= 100 < noisy.excludes_nv


def test_pure_noise_gets_no_waves():
    results = analyze([with_halves(0, 60, seed) for seed in range(200)]).traces
    assert sum(any(result.waves.values()) for result in results) <= 1


def test_pooling_leans_on_the_quiet_repeats():
    repeats = [with_halves(NORMAL_UV, nv, k, sweeps=500) for k, nv in enumerate([80] * 7 + [3000])]
    [pooled] = analyze(repeats, POOL).traces
    error_nv = 1000 * np.std(pooled.curve.uv - NORMAL_UV)
    assert (pooled.sweeps, pooled.response) == (4000, "present")
    assert error_nv < 60
    assert pooled.residual_noise_nv == pytest.approx(error_nv, rel=0.6)


def test_repeats_without_buffers_are_tested_against_each_other():
    repeats = [replace(with_halves(NORMAL_UV, 60, seed), halves_uv=None) for seed in range(4)]
    assert analyze(repeats, POOL).traces[0].response == "present"


def test_a_file_given_twice_does_not_make_noise_a_response():
    once = replace(with_halves(0, 300), halves_uv=None)
    [pooled] = analyze([once, replace(once, uv=once.uv.round(4))], POOL).traces
    assert pooled.response == "untested"
    assert "copies" in pooled.notes[0]


def test_pooling_keeps_ears_and_levels_apart():
    labels = [("left", 60), ("right", 60), ("left", 40), ("left", 60)]
    traces = [with_halves(0, 50, k, ear=e, level_db=db) for k, (e, db) in enumerate(labels)]
    assert [(t.ear, t.level_db) for t in analyze(traces, POOL).traces] == labels[:3]


@pytest.mark.parametrize(
    ("down_from_60", "threshold_db", "text"),
    [
        ("pppaa", 40, "40 dB"),
        ("ppppp", 20, "20 dB or lower"),
        ("pipia", 40, "over 20 and at most 40 dB"),
        ("ppapa", 50, "50 dB"),
        ("pappa", 30, "30 dB"),
        ("iaiaa", None, "no response at 50 dB"),
        ("iiiii", None, "undetermined, since no level gave a clear answer"),
    ],
)
def test_the_threshold_of_a_series(down_from_60, threshold_db, text):
    responses = {"p": "present", "a": "absent", "i": "inconclusive"}
    series = [
        Trace("x", TIME_MS, NORMAL_UV, level_db=60 - 10 * k, response=responses[letter])
        for k, letter in enumerate(down_from_60)
    ]
    [threshold] = thresholds(series)
    assert (threshold.threshold_db, threshold.text) == (threshold_db, text)
