import threading
from datetime import date

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.trace import Trace
from edge_app.store.patient import Patient
from edge_app.store.store import Store


def result_of(exam_id, patient="p"):
    exam = Exam(
        id=exam_id,
        patient=patient,
        protocol="diagnostic",
        started_at="2026-03-04T15:06:07+01:00",
        status="complete",
        simulated=True,
        calibrated=False,
    )
    time_ms = np.arange(121) / 8
    traces = [Trace(name, time_ms, np.sin(time_ms * k)) for k, name in enumerate("ab", 1)]
    return analyze(traces).model_copy(update={"exam": exam})


@pytest.fixture
def store(data_dir):
    with Store(data_dir) as opened:
        yield opened


def test_an_exam_comes_back_whole_and_waits_for_upload(store, data_dir):
    hostile = "x'); DROP TABLE exams; -- 李雷"
    result, patient = result_of("1", hostile), Patient(hostile, "Åsa", date(2026, 3, 1), "female")
    store.save(result, patient)
    with Store(data_dir) as again:
        aged = result.exam.model_copy(update={"age_weeks": 40.43})
        assert again.load("1") == result.model_copy(update={"exam": aged})
        assert again.patient("1") == patient
        assert [waiting.exam_id for waiting in again.outbox.waiting()] == ["1"]


def test_an_exam_and_its_outbox_row_are_saved_together_or_not_at_all(store, monkeypatch):
    monkeypatch.setattr(store.outbox, "enqueue", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store.save(result_of("1"))
    assert store.exams() == []


def test_a_note_is_a_new_revision_that_an_old_receipt_does_not_confirm(store):
    store.save(result_of("1"))
    first = store.revision("1")
    store.add_note("1", "asleep")
    store.outbox.confirm("1", first)
    assert store.load("1").exam.upload == "waiting"
    store.outbox.confirm("1", store.revision("1"))
    exam = store.load("1").exam
    assert (exam.upload, [note.text for note in exam.notes]) == ("confirmed", ["asleep"])


def test_search_is_literal_and_ignores_case(store):
    store.save(result_of("one", "T1"), Patient("T1", "ÅSA"))
    store.save(result_of("two", "50%"))
    searches = ("", "åsa", "t1", "%", "_", "2026-03-04")
    found = [[exam.id for exam in store.exams(text)] for text in searches]
    assert found == [["two", "one"], ["one"], ["one"], ["two"], [], ["two", "one"]]


def test_programs_can_create_and_fill_one_store_at_once(data_dir):
    results = [result_of(str(number)) for number in range(6)]

    def save(result):
        with Store(data_dir) as own:
            own.save(result)

    threads = [threading.Thread(target=save, args=[result]) for result in results]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    with Store(data_dir) as store:
        assert len(store.exams()) == store.outbox.count() == 6


def test_a_damaged_store_is_named_and_left_alone(data_dir, wavefive):
    data_dir.mkdir()
    (data_dir / "wavefive.sqlite").write_bytes(b"not a database" * 100)
    ran = wavefive("exams")
    assert ran.code == 3
    assert "wavefive.sqlite" in ran.err and "backup" in ran.err
    assert (data_dir / "wavefive.sqlite").read_bytes() == b"not a database" * 100


def test_an_unknown_exam_is_bad_input(wavefive):
    ran = wavefive("show", "nope")
    assert ran.code == 2
    assert "wavefive exams" in ran.err
