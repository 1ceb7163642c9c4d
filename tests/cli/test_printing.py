import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.options import Options
from edge_app.analysis.result import Match
from edge_app.cli.tables.result import print_result
from edge_app.cohort.reference import build_reference
from edge_app.verdict.terms import Verdict
from tests.analysis.curves import loud_click, normals_uv, write_table

LEFT = {"name": "left ipsi", "ear": "left", "side": "left"}


@pytest.fixture
def printed(capsys):
    def run(traces, options=None, **changes):
        print_result(analyze(traces, options).model_copy(update=changes), as_json=False)
        text = capsys.readouterr().out
        assert max(map(len, text.splitlines())) <= 100
        return text

    return run


def test_reading_shows_each_flag_with_its_range_and_which_are_provisional(printed):
    text = printed([loud_click(), loud_click((1.5, 3.57, 6.4), **LEFT)])
    assert "left ipsi: ABNORMAL I-V 4.90 ms (normal 3.42–4.62, provisional)" in text
    assert "left ipsi: ABNORMAL interaural V +0.87 ms (normal up to 0.41, provisional)" in text
    assert [line.split()[-1] for line in text.splitlines()[:3]] == ["Reading", "normal", "ABNORMAL"]
    assert "Mobility" in text and "needs single sweeps" in text


def test_trace_without_norms_is_not_called_normal(printed):
    text = printed([loud_click(stimulus="chirp")])
    assert "no norms" in text and "normal" not in text
    assert " V normal\n" in printed([loud_click((2.5, 4.6, 6.6), level_db=40)])


def test_template_score_and_model_match_are_shown(printed, tmp_path):
    reference, _ = build_reference([write_table(tmp_path / "t.csv", normals_uv(12))])
    match = Match(group="A", score=0.7, match=True, cross_validated={}, notice="No diagnosis.")
    text = printed([loud_click((2.4, 4.5, 6.5))], Options(reference=reference), matches=[match])
    assert "OUTSIDE" in text and "A: score 70%, match\n  No diagnosis." in text


def test_screening_puts_its_verdicts_before_any_table(printed):
    exam = Exam(
        id="e",
        patient="p",
        protocol="screen",
        started_at="today",
        status="complete",
        simulated=True,
        calibrated=True,
    )
    traces = [
        loud_click(verdict=Verdict("pass", "Found.", 300, 6)),
        loud_click(verdict=Verdict("refer", "None.", 900, 17), response="absent", **LEFT),
    ]
    text = printed(traces, exam=exam)
    assert text.index("Right ear: PASS") < text.index("Left ear:  REFER") < text.index("Trace")
    assert "SIMULATED" in text and "Mobility" not in text
