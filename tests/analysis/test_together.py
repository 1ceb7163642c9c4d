from dataclasses import replace

import numpy as np
import pytest

from benchmarks import people
from benchmarks.virtual_series import eeg_uv
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.verdict.repeats import response_of_repeats
from tests.analysis.curves import TIME_MS, USUAL_MS, abr_uv, loud_click


def repeats(level_db, uv, count, noise_nv):
    rng = np.random.default_rng(level_db)
    pairs = [uv + eeg_uv(rng, 2, len(TIME_MS), (100, 1500)) * noise_nv / 707 for _ in range(count)]
    return [Trace("x", TIME_MS, p.mean(axis=0), halves_uv=p, level_db=level_db) for p in pairs]


def test_repeats_too_noisy_alone_set_the_threshold_together_and_are_all_listed():
    traces = [
        *repeats(50, abr_uv((2, 4.2, 6.3)), 1, 30),
        *repeats(30, abr_uv((3, 5, 7.2), (0, 0, 0.2)), 16, 80),
        *repeats(10, 0, 16, 40),
    ]
    result, pooled = analyze(traces), analyze(traces, Options(pool=True))
    assert len(result.traces) == 33 and result.thresholds == pooled.thresholds
    assert result.thresholds[0].threshold_db == 30
    at_30, _ = result.repeats
    assert (at_30.traces, at_30.response) == (list(range(1, 17)), "present")
    assert at_30.waves["V"].latency_ms == pytest.approx(7.2, abs=0.15)
    assert sum(trace.response == "present" for trace in result.traces[1:17]) < 8


def test_one_late_person_among_supposed_repeats_stays_late():
    late_ms = [0, 0.05, -0.05, 0.02, 1.2]
    result = analyze([loud_click(np.add(USUAL_MS, [0, ms / 2, ms])) for ms in late_ms])
    assert [bool(trace.abnormal) for trace in result.traces] == [False] * 4 + [True]


def test_repeats_that_cannot_be_pooled_and_traces_without_a_level_stay_alone():
    first = loud_click()
    assert analyze([first, replace(first, time_ms=TIME_MS + 20, uv=-first.uv)]).repeats == []
    assert analyze([replace(t, level_db=None) for t in repeats(1, 0, 2, 30)]).repeats == []


@pytest.mark.parametrize(
    ("pooled", "own", "response"),
    [
        ("absent", ["present"] + ["inconclusive"] * 8, "absent"),
        ("inconclusive", ["present"] + ["inconclusive"] * 8, "inconclusive"),
        ("inconclusive", ["present", "inconclusive"], "inconclusive"),
        ("inconclusive", ["present", "present", "inconclusive"], "present"),
        ("inconclusive", ["present", "absent"], "inconclusive"),
    ],
)
def test_one_repeat_among_many_decides_nothing(pooled, own, response):
    assert response_of_repeats(pooled, own) == response


@pytest.mark.parametrize("person", ["P3", "P6"])
def test_a_real_threshold_without_pooling(real_data, wavefive, person):
    result = wavefive("analyze", real_data / "human-click" / person, "--json").json
    assert len(result["traces"]) >= 117 and len(result["repeats"]) == 13
    found_db = result["thresholds"][0]["threshold_db"]
    assert found_db == pytest.approx(people.THRESHOLD_DB[person], abs=5)
