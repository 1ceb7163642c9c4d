import sqlite3
from datetime import date, timedelta

import pytest

from benchmarks.fleet_rig import screening
from edge_app.fleet.messages import ExamMessage, Refusal, read
from edge_app.fleet.server.programme.order import utc
from edge_app.pathway.rules import Rules
from tests.fleet.server.ward import DAY_S, amended, at, exam, old
from tests.fleet.support import message
from wavefive_errors import InputError


def diagnostic(day, **changes):
    return exam(day, None, None, protocol="diagnostic", screening=False, **changes)


HISTORIES = {
    "a pass": ([exam(1)], None, []),
    "a refer": ([exam(1, "refer")], "rescreen", ["left refer"]),
    "a later pass": ([exam(1, "refer"), exam(2)], None, []),
    "a later pass elsewhere": ([exam(1, "refer"), exam(2, unit="b")], None, []),
    "an earlier pass": ([exam(1), exam(2, "refer")], "audiology", ["left refer"]),
    "a third try": (
        [exam(1, "refer"), exam(2, "refer"), exam(3)],
        "audiology",
        ["left refer"],
    ),
    "a diagnostic exam": ([exam(1, "refer"), diagnostic(2)], "rescreen", ["left refer"]),
    "only a diagnostic exam": ([diagnostic(1)], None, []),
    "one ear never tested": ([exam(1, None)], "incomplete", ["left not reached"]),
    "an ear a sitting": (
        [exam(1, None), exam(2, "pass", None)],
        "incomplete",
        ["left incomplete", "right incomplete"],
    ),
    "the referred ear alone": (
        [exam(1, "refer"), exam(2, "pass", None)],
        "rescreen",
        ["left refer"],
    ),
    "an incomplete": ([exam(1, "refer"), exam(2, "incomplete")], "rescreen", ["left refer"]),
    "another baby's pass": ([exam(1, "refer"), exam(2, patient="q")], "rescreen", ["left refer"]),
    "a simulated pass": ([exam(1, "refer"), exam(2, simulated=True)], "rescreen", ["left refer"]),
    "a simulated refer": ([exam(1, "refer", simulated=True)], None, []),
    "intensive care": (
        [exam(1, "refer", risks=["intensive-care"]), exam(2)],
        "audiology",
        ["left refer"],
    ),
    "a risk of a later loss": ([exam(1, risks=["cmv"])], "later_test", []),
    "a pass under another spelling": (
        [exam(1, "refer"), exam(2, patient="P", aliases=["p"])],
        None,
        [],
    ),
    "a namesake's pass": (
        [exam(1, "refer", lookup="p"), exam(2, patient="q", lookup="p")],
        "rescreen",
        ["left refer"],
    ),
    "a refer on a clock put back": (
        [exam(1, dated=False), exam(2, "refer", clock_days=-9, dated=False)],
        "audiology",
        ["left refer"],
    ),
    "a pass on a clock put back": (
        [exam(1, "refer", dated=False), exam(2, clock_days=-9, dated=False)],
        None,
        [],
    ),
    "an earlier pass on a fast clock elsewhere": (
        [exam(1, unit="b", clock_days=5), exam(2, "refer")],
        "audiology",
        ["left refer"],
    ),
    "a copied card's higher number": (
        [exam(0, patient="q", sequence=7), exam(1, sequence=8), exam(2, "refer", sequence=7)],
        "audiology",
        ["left refer"],
    ),
}


@pytest.mark.parametrize("direction", [1, -1], ids=["in order", "backwards"])
@pytest.mark.parametrize("history", HISTORIES)
def test_where_a_baby_stands_after(history, direction, ward):
    exams, state, ears = HISTORIES[history]
    ward.deliver(*exams[::direction])
    assert ward.states() == ({"p": state} if state else {})
    found = ward.archive.db.execute("SELECT ear || ' ' || outcome FROM follow_up")
    assert [ear for (ear,) in found] == ears


def test_a_pass_that_cannot_be_dated_leaves_the_baby_listed_and_says_so(ward):
    ward.deliver(exam(1, "refer"), exam(2, unit="b", dated=False))
    [baby] = ward.listed()
    assert baby["state"] == "audiology" and "in doubt" in baby["reason"]


@pytest.mark.parametrize(
    ("deliveries", "listed"),
    [
        ([(old(1, "refer"), 3), (old(2), 4)], False),
        ([(old(1, "refer"), 1), (old(2, unit="b"), 2)], False),
        ([(old(1), 1), (old(2, "refer", clock_days=-9), 2)], True),
        ([(old(2, "refer"), 2), (old(1, unit="b", clock_days=9), 3)], True),
        ([(old(2, "refer", clock_days=-9), 2), (old(1, unit="b"), 3)], True),
        ([(old(2, "refer", clock_days=-9000), 2), (old(1), 3)], True),
    ],
)
def test_a_first_release_unit_is_believed_only_where_the_collector_agrees(deliveries, listed, ward):
    for made, day in deliveries:
        ward.deliver(made, day=day + 0.01)
    assert bool(ward.listed()) == listed


def test_the_oldest_comes_first_whatever_its_clock_said_and_is_overdue_by_its_age(ward):
    ward.deliver(
        exam(10, "refer", patient="first", clock_days=900, age_weeks=36),
        exam(299, "refer", patient="last", clock_days=-9000),
        exam(20, "refer", patient="second", risks=["intensive-care"]),
        day=299.5,
    )
    found = [(b["patient"], b["since"][:13], b["due_on"], b["overdue"]) for b in ward.listed()]

    def expected(name, day, weeks_left, overdue):
        due = date.fromisoformat(utc(at(day))[:10]) + timedelta(weeks=weeks_left)
        return name, utc(at(day))[:13], due.isoformat(), overdue

    assert [row[0] for row in found] == ["first", "second", "last"]
    assert found[1] == expected("second", 20, 53 - 40, True)
    assert [row[2:] for row in found[::2]] == [
        expected("first", 10, 44 - 36, True)[2:],
        expected("last", 299, 44 - 40, False)[2:],
    ]
    assert len(ward.listed(overdue=True)) == 2


def test_babies_without_an_id_stay_apart(ward):
    ward.deliver(
        *(exam(n, left, patient=None) for n, left in enumerate(["refer", "refer", "pass"]))
    )
    assert list(ward.states().values()) == ["rescreen"] * 2


def test_the_list_follows_a_move_and_a_void(ward):
    refer, passed = exam(1, "refer"), exam(2)
    ward.deliver(refer, passed, amended(passed, voided=True))
    assert ward.states() == {"p": "rescreen"}
    ward.deliver(moved := amended(refer, patient="q"), refer, passed)
    assert ward.states() == {"p": "unscreened", "q": "rescreen"}
    ward.deliver(amended(moved, voided=True), exam(3))
    assert ward.states() == {"q": "unscreened"}
    assert ward.archive.db.execute("SELECT screenings FROM unit_rates").fetchall() == [(1,)]


def test_a_replacement_unit_may_amend_its_copy_even_on_a_slow_clock(ward):
    passed = exam(2, revision=900)
    ward.deliver(exam(1, "refer"), passed, amended(passed, unit="b", revision=5, voided=True))
    assert ward.states() == {"p": "rescreen"}
    with pytest.raises(Refusal, match="no copy"):
        ward.deliver(exam(2, "refer", id=passed.id, unit="b", revision=999))
    assert set(ward.archive.db.execute("SELECT unit FROM exams")) == {("a",)}


def test_a_closed_case_is_opened_by_a_refer_that_nobody_saw_and_by_nothing_harmless(ward):
    first = exam(5, "refer")
    ward.deliver(first)
    ward.decide("close")
    ward.deliver(first.model_copy(update={"revision": 2, "notes": ["Asleep"]}), diagnostic(6))
    assert not ward.listed()
    with pytest.raises(InputError, match="Closed by Dr Roy"):
        ward.decide("close")

    ward.deliver(exam(7, "refer", unit="b", clock_days=-100))

    assert "after the case was closed" in ward.listed()[0]["reason"]


def test_a_risk_that_was_known_does_not_reopen_a_case_but_a_new_one_does(ward):
    ward.deliver(exam(1, risks=["cmv"]))
    ward.decide("close")
    ward.deliver(exam(2, risks=["cmv"]), diagnostic(3, risks=["cmv"]))
    assert not ward.listed()
    ward.deliver(diagnostic(4, risks=["cmv", "meningitis"]))
    assert ward.states() == {"p": "audiology"}


@pytest.mark.parametrize(("left", "remark"), [("refer", True), ("pass", False)])
def test_no_diagnostic_finding_ends_a_case_and_no_response_is_pointed_out(left, remark, ward):
    made = screening("P", left, protocol="diagnostic", outcomes={}, settings={})
    found = read(message(made), ExamMessage)
    ward.deliver(exam(1, "refer", patient=found.patient), found)
    [baby] = ward.listed()
    assert baby["reason"].endswith("no response in the left ear.") == remark


def test_a_decision_falls_with_the_pass_that_it_rested_on(ward):
    passed = exam(2, unit="b", dated=False)
    ward.deliver(exam(1, "refer"), passed)
    ward.decide("close", reason="The PASS was the later one.")
    ward.deliver(amended(passed, patient="q"))
    assert ward.states() == {"p": "rescreen"}


def test_a_reopened_case_stays_until_it_is_closed(ward):
    ward.deliver(exam(1))
    ward.decide("reopen", reason="The parents are worried.")
    ward.deliver(diagnostic(2))
    assert ward.states() == {"p": "reopened"}
    ward.decide("close")
    assert not ward.listed()


def test_a_sites_rules_apply_to_the_babies_already_there(ward):
    ward.deliver(exam(1, "refer"), exam(2, "refer"), exam(3))
    with ward.archive.transaction():
        ward.archive.register.adopt(Rules.model_validate({"most_screenings": 3}))
    assert not ward.listed()


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE audit SET person = 'x'",
        "DELETE FROM audit",
        "REPLACE INTO audit SELECT * FROM audit",
    ],
)
def test_the_audit_trail_is_only_added_to(sql, ward):
    ward.deliver(exam(1, "refer"))
    ward.decide("close")
    with pytest.raises(sqlite3.IntegrityError, match="only added to"):
        ward.archive.db.execute(sql)


def test_a_first_release_unit_that_reported_a_fast_clock_ends_no_case(ward):
    ward.deliver(old(2, "refer"), day=2)
    ward.deliver(old(1, unit="b", clock_days=2), day=9, clock_error_s=2 * DAY_S)
    assert ward.listed()


def test_a_pass_from_before_the_reopening_does_not_undo_it_by_arriving_late(ward):
    ward.deliver(exam(2))
    ward.decide("reopen", reason="The parents are worried.")
    ward.deliver(exam(1, unit="b"))
    assert ward.states() == {"p": "reopened"}


def test_a_first_pass_after_the_reopening_ends_it(ward):
    ward.deliver(diagnostic(1))
    ward.decide("reopen", reason="Never screened.")
    ward.deliver(exam(302), day=303)
    assert not ward.listed()


@pytest.mark.parametrize("typed", ["p", None])
def test_a_reopening_follows_its_exam_to_the_corrected_id(typed, ward):
    passed = exam(1, patient=typed)
    ward.deliver(passed)
    ward.decide("reopen", typed or f"exam:{passed.id}", reason="The parents are worried.")
    ward.deliver(passed := amended(passed, patient="q"), amended(passed, patient="r"))
    [baby] = ward.listed()
    assert (baby["patient"], baby["state"]) == ("r", "reopened") and "worried" in baby["reason"]
    ward.decide("close", "r")
    assert not ward.listed()


def test_a_closing_does_not_follow_a_moved_exam_but_still_ends_its_reopening(ward):
    refer, passed = exam(1, "refer"), exam(1.5, patient="x")
    ward.deliver(refer, passed)
    ward.decide("close")
    ward.decide("reopen", "x")
    ward.decide("close", "x")
    ward.deliver(amended(refer, patient="q"), amended(passed, patient="y"))
    assert ward.states() == {"q": "rescreen"}


@pytest.mark.parametrize(("age_weeks", "states"), [(65.9, []), (66.5, ["audiology"])])
def test_an_age_in_whole_weeks_does_not_make_a_pass_count(age_weeks, states, ward):
    ward.deliver(read(message(screening(age_weeks=age_weeks)), ExamMessage))
    assert list(ward.states().values()) == states


def test_a_baby_whose_plain_id_holds_a_zero_byte_is_listed(ward):
    ward.deliver(exam(1, "refer", patient="p\0q"))
    assert list(ward.states().values()) == ["rescreen"]
