import random
from dataclasses import replace

import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.corrections import Corrections
from edge_app.analysis.microphonic import ears_to_test
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.options import Options
from edge_app.analysis.overruling import with_response, with_threshold
from edge_app.verdict.terms import Verdict
from tests.analysis.audiograms import OPEN, A, P, audiogram, level, position
from tests.analysis.curves import loud_click
from wavefive_errors import InputError

WHY = {"reason": "Wave V repeats", "by": "Ana"}
TRAINS = {("right", 2000): [(25, A), (45, P), (35, A)], ("left", 2000): [(85, A, 70), (95, P, 70)]}


@pytest.fixture(scope="module")
def recorded():
    return audiogram(TRAINS)


def without_logs(result):
    return [trace.model_copy(update={"overrules": []}) for trace in result.traces]


def test_an_overruled_trace_moves_the_threshold_and_can_be_marked(recorded):
    at = position(recorded, "2 kHz right 35 dB")
    ruled = with_response(recorded, at, "present", **WHY)
    trace, found = ruled.traces[at], ruled.thresholds[0]
    assert (trace.response, trace.automatic_response) == ("present", "absent")
    [entry] = trace.overrules
    assert (entry.by, entry.reason, entry.at[:2]) == ("Ana", "Wave V repeats", "20")
    assert (found.threshold_db, found.ehl_db, found.bracketed) == (35, 35, True)
    assert found.automatic == recorded.thresholds[0]
    assert with_mark(ruled, at, "V", 9.0).traces[at].waves["V"].latency_ms == 9.0


def test_marks_go_with_the_response_and_come_back_with_it(recorded):
    at = position(recorded, "2 kHz right 45 dB")
    marked = with_mark(recorded, at, "V", 9.25)
    ruled = with_response(with_response(marked, at, "absent", **WHY), at, "inconclusive", **WHY)
    assert not any(ruled.traces[at].waves.values())
    assert (ruled.thresholds[0].threshold_db, ruled.thresholds[0].absent_at_db) == (None, 35)
    back = with_response(ruled, at, None, **WHY)
    assert (without_logs(back), back.thresholds) == (marked.traces, marked.thresholds)
    assert [entry.to for entry in back.traces[at].overrules] == ["absent", "inconclusive", None]


def test_a_set_threshold_outranks_the_traces_until_it_is_taken_back(recorded):
    ruled = with_threshold(recorded, 0, "or better", 30, **WHY)
    ruled = with_response(ruled, position(ruled, "2 kHz right 35 dB"), "present", **WHY)
    assert ruled.thresholds[0].text == "30 dB nHL or lower (overruled; automatic: 45 dB nHL)"
    assert with_threshold(ruled, 0, None, **WHY).thresholds[0].threshold_db == 35


@pytest.mark.parametrize(("level_db", "risk"), [(95, True), (110, True), (85, False)])
def test_a_set_threshold_has_the_crossover_risk_of_its_level(level_db, risk):
    result = audiogram({("left", 2000): TRAINS["left", 2000]})
    [found] = with_threshold(result, 0, "threshold", level_db, **WHY).thresholds
    assert (found.threshold_db, found.crossover_risk) == (level_db, risk)
    assert found.text.startswith(f"crossover risk at {level_db} dB nHL") == risk


def test_a_set_thresholds_masking_is_reckoned_in_db_nhl_whatever_the_scale():
    in_nhl = [level("right", 2000, 25, P), level("left", 2000, 70, P, 50)]
    result = analyze([replace(t, level_db=t.level_db + 30, level_scale="peSPL") for t in in_nhl])
    assert with_threshold(result, 1, "threshold", 100, **WHY).thresholds[1].crossover_risk is False


def test_the_corrections_of_the_recording_stay():
    site = Corrections(source="Our clinic", verified=True, chirp={2000: -12})
    ruled = with_threshold(audiogram(TRAINS, Options(corrections=site)), 0, "threshold", 40, **WHY)
    again = analyze([trace.to_trace() for trace in ruled.traces])
    assert again.thresholds == ruled.thresholds
    assert (again.thresholds[0].ehl_db, again.thresholds[0].correction.source) == (28, "Our clinic")


def test_no_run_of_rulings_loses_the_softwares_findings_or_differs_from_a_new_analysis(recorded):
    rng, result = random.Random(3), recorded
    for _ in range(12):
        at = rng.randrange(len(result.traces))
        to = rng.choice([to for to in (P, A, OPEN) if to != result.traces[at].response])
        result = with_response(result, at, to, **WHY)
        if rng.random() < 0.3:
            kind = rng.choice(["threshold", "no response", "undetermined"])
            result = with_threshold(result, rng.randrange(2), kind, rng.randrange(20, 99), **WHY)
        assert [t.automatic or t for t in result.thresholds] == recorded.thresholds
    again = analyze([trace.to_trace() for trace in result.traces])
    assert again.thresholds == result.thresholds
    assert [t.waves for t in again.traces] == [t.waves for t in result.traces]


def test_an_overruled_repeat_decides_its_level_also_in_a_pool():
    traces = [loud_click(), *(loud_click(level_db=60, sizes_uv=(0.2, 0.2, v)) for v in (0.4, 0.5))]
    ruled = with_response(analyze(traces), 2, "absent", **WHY)
    again = [trace.to_trace() for trace in ruled.traces]
    for result in (ruled, analyze(again), analyze(again, Options(pool=True))):
        [found] = result.thresholds
        assert (found.threshold_db, found.automatic.threshold_db) == (80, 60)


def test_a_screening_cannot_be_overruled():
    refer = replace(loud_click(), response="absent", verdict=Verdict("refer", "", 9))
    with pytest.raises(InputError, match="screening's verdict cannot"):
        with_response(analyze([refer]), 0, "present", **WHY)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda r: with_response(r, 0, "present", reason=" \n"), "reason is empty"),
        (lambda r: with_response(r, 0, "present", reason="x" * 501), "at most"),
        (lambda r: with_response(r, 0, None, **WHY), "nothing to take back"),
        (lambda r: with_threshold(r, 0, None, **WHY), "nothing to take back"),
        (lambda r: with_threshold(r, 0, "threshold", **WHY), "Give a level"),
        (lambda r: with_threshold(r, 0, "threshold", float("nan"), **WHY), "Give a level"),
    ],
)
def test_a_ruling_that_says_nothing_is_refused(recorded, change, said):
    with pytest.raises(InputError, match=said):
        change(recorded)


def test_rulings_give_untested_traces_a_threshold_and_take_it_away_again():
    untested = analyze([loud_click(level_db=db, response="untested") for db in (60, 80)])
    ruled = with_response(untested, 0, "present", **WHY)
    [found] = ruled.thresholds
    assert (found.threshold_db, found.automatic.threshold_db) == (60, None)
    assert with_response(ruled, 0, None, **WHY).thresholds == untested.thresholds == []


def test_a_response_that_is_not_the_ears_own_does_not_stop_the_offer_of_the_microphonic():
    crossed = audiogram({("left", 2000): [(85, A, 70), (95, P, 70)]})
    own = audiogram({("left", 2000): [(85, A, 70), (95, P, 80)]})
    ruled = with_threshold(own, 0, "no response", 95, reason="Artefact")
    assert [ears_to_test(each) for each in (crossed, own, ruled)] == [["left"], [], ["left"]]
