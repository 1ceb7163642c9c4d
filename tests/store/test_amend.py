from dataclasses import replace
from datetime import date, timedelta

import pytest

from edge_app.store.backup import back_up
from edge_app.store.patient import Patient
from edge_app.store.restore import restore
from edge_app.store.store import Store
from tests.store.aged_exams import add_screening

ZOE = Patient("A1", "Zoë", date.today() - timedelta(days=7), risks=("cmv",))
YUSUF = Patient("B2", "Yusuf", date.today(), gestation_weeks=36)


@pytest.fixture
def store(data_dir):
    with Store(data_dir) as store:
        yield store


def test_a_moved_exam_takes_its_new_patient_and_keeps_what_it_was(wavefive, store):
    add_screening(store, YUSUF)
    exam_id = add_screening(store, ZOE, "refer")
    before = store.load(exam_id)
    options = ("--patient", " b2", "--reason", "Wrong cot", "--operator", "Kim", "--json")
    exam = wavefive("amend", exam_id, *options).json["exam"]
    assert (exam["patient"], exam["age_weeks"], exam["risks"]) == ("B2", 36, ["cmv"])
    [change] = exam["amendments"]
    assert (change["from_patient"], change["by"], change["reason"]) == ("A1", "Kim", "Wrong cot")
    assert store.patient(exam_id) == replace(YUSUF, risks=("cmv",))
    assert store.former_patients(exam_id) == [ZOE]
    assert (exam["upload"], store.load(exam_id).traces) == ("waiting", before.traces)
    assert not store.patients.find("A1") and len(store.history("B2")) == 2
    assert [found.id for found in store.exams("A1")] == [exam_id]

    # A screen that was open all along saves a changed mark.
    store.save(before, ZOE)
    assert store.exam(exam_id).patient == "B2"


def test_details_follow_a_mistyped_id_but_not_another_babys_wristband(wavefive, store):
    mistyped = add_screening(store, ZOE)
    add_screening(store, replace(YUSUF, risks=("ecmo",)))
    misscanned = add_screening(store, replace(YUSUF, risks=("ecmo",)))
    assert "C3, Zoë" in wavefive("amend", mistyped, "--patient", "C3", "--reason", "x").out
    assert wavefive("amend", misscanned, "--patient", "D4", "--reason", "x").code == 0
    assert store.patients.find("d4") == [Patient("D4")]


def test_an_exam_never_goes_to_a_numbered_id_that_was_not_named(wavefive, store):
    add_screening(store, replace(YUSUF, id="Li #1"))
    exam_id = add_screening(store, ZOE)
    assert wavefive("amend", exam_id, "--patient", "Li", "--reason", "x").code == 0
    assert (store.patient_id(exam_id), store.patient(exam_id).name) == ("Li", "Zoë")


def test_a_voided_exam_stays_readable_and_survives_a_backup(wavefive, store, tmp_path):
    exam_id = add_screening(store, ZOE)
    back_up(store.folder, tmp_path / "before.zip")
    assert "VOIDED" in wavefive("amend", exam_id, "--void", "--reason", "A doll").out
    back_up(store.folder, tmp_path / "after.zip")
    for name in ("before", "after", "before"):
        restore(tmp_path / f"{name}.zip", tmp_path / "new")
    with Store(tmp_path / "new") as new:
        exam = new.exam(exam_id)
        assert exam.voided and exam.outcomes and exam.amendments[0].reason == "A doll"
        assert new.patients.find("A1") == [Patient("A1")]
    assert "void already" in wavefive("amend", exam_id, "--void", "--reason", "Again").err


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--void"], "--reason"),
        (["--void", "--reason", " "], "reason is empty"),
        (["--void", "--reason", "\udcff"], "UTF-8"),
        (["--reason", "x"], "either"),
        (["--reason", "x", "--void", "--patient", "B2"], "either"),
        (["--reason", "x", "--patient", "a1"], "already"),
        (["--reason", "x", "--patient", " "], "id is empty"),
    ],
)
def test_a_bad_amendment_changes_nothing(wavefive, store, options, told):
    exam_id = add_screening(store, ZOE)
    before = store.exam(exam_id)
    ran = wavefive("amend", exam_id, *options)
    assert (ran.code, told in ran.err, store.exam(exam_id)) == (2, True, before)


def test_an_exam_that_is_being_recorded_is_not_amended(wavefive, store):
    exam_id = add_screening(store, ZOE)
    with store.outbox.held_back(exam_id):
        assert "being recorded" in wavefive("amend", exam_id, "--void", "--reason", "x").err
