from collections import Counter
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import noise
from benchmarks.detecting import sweeps_to_pass
from edge_app.condition import Condition
from edge_app.dsp.averager import Averager
from edge_app.verdict.averages import Average, judge_average
from edge_app.verdict.detector import Detector
from edge_app.verdict.judge import Judge, Question
from edge_app.verdict.search import search_for
from edge_app.verdict.terms import Facts
from edge_app.verdict.timing import Timing

TIME_MS = np.arange(120) / 8
WAVE_UV = 0.4 * np.exp(-(((TIME_MS - 7) / 0.5) ** 2)) - 0.3 * np.exp(-((TIME_MS - 8.3) ** 2))


def quiet_uv(count, seed=0):
    return noise.coloured(np.random.default_rng(seed), count, TIME_MS) / 20


def judge_of(uv, rate_hz=37.1):
    search, _ = Timing.paced(1000 / rate_hz).guard(search_for("adult", None), continuous=False)
    averager = Averager(len(TIME_MS), weighted=True)
    judge = Judge(TIME_MS, Question(search), averager, Counter())
    averager.add(uv, np.ones(len(uv)))
    judge.add(uv, np.ones(len(uv)), np.arange(len(uv)) + 1)
    return judge


@given(st.floats(5, 65), st.integers(1, 900))
def test_a_clear_response_is_never_absent_at_any_rate_or_length(rate_hz, count):
    judge = judge_of(quiet_uv(count) + WAVE_UV, rate_hz)
    assert judge.decide().response != "absent"
    judge.finish()
    assert judge.decide().response != "absent"


@given(st.floats(5, 65), st.integers(1, 900), st.booleans())
def test_nothing_is_absent_unless_the_detector_has_looked_at_all_of_it(rate_hz, count, finished):
    with mock.patch.object(Detector, "_look", autospec=True, side_effect=Detector._look) as look:
        judge = judge_of(quiet_uv(count), rate_hz)
        if finished:
            judge.finish()
    if judge.decide().response == "absent":
        assert look.call_args.args[1] == count


def test_a_clear_response_in_a_short_file_at_37_7_passes(wavefive, tmp_path):
    path = tmp_path / "s.npz"
    np.savez(path, sweeps_uv=quiet_uv(250) + WAVE_UV, sample_rate_hz=8000, start_ms=0, rate_hz=37.7)
    screen = wavefive("analyze", path, "--json").json["traces"][0]["screen"]
    assert screen["outcome"] == "pass"


@pytest.mark.parametrize(
    ("facts", "outcome", "reason"),
    [
        (Facts("screen"), "refer", "No response"),
        (Facts("screen", fault="The DAC is silent."), "incomplete", "silent"),
        (Facts("screen", contact="A lead is loose."), "incomplete", "loose"),
        (Facts("screen", cut_short=True), "incomplete", "stopped"),
        (Facts("screen", broken_off=True), "incomplete", "broken off"),
        (Facts("screen", slow_eeg_uv=0.1), "incomplete", "bridged"),
    ],
)
def test_what_the_unit_knows_can_take_a_refer_away(facts, outcome, reason):
    judge = judge_of(quiet_uv(600))
    judge.finish()
    decision = judge.decide(facts)
    assert decision.verdict.outcome == outcome
    assert reason in decision.verdict.reason
    assert (decision.excludes_nv is None) == (outcome == "incomplete")


@pytest.mark.parametrize("window_ms", [(0, 500), (-1000, 10_000), (-1000, 13)])
def test_a_window_far_longer_than_the_recording_is_searched_where_it_was_recorded(window_ms):
    search = search_for("adult", None, window_ms)
    halves_uv = quiet_uv(2) / 10
    for wave_uv, response in ((WAVE_UV, "present"), (0, "inconclusive")):
        assert bool(sweeps_to_pass(quiet_uv(200) + wave_uv, TIME_MS, search)) == np.any(wave_uv)
        average = Average(TIME_MS, halves_uv[0] + wave_uv, halves_uv[1:])
        assert judge_average(average, Condition(), search).response == response
