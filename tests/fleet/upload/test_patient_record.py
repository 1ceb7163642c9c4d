"""What the server's pathway needs of a patient's record, and no more."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from edge_app.fleet.messages import ExamMessage, Refusal, read
from edge_app.fleet.upload.compose import compose, filing_of
from edge_app.fleet.upload.identity import Identity
from edge_app.settings.fleet import FleetSettings
from edge_app.store.amend import move_exam
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from tests.fleet.support import archive_of
from tests.store.aged_exams import add_screening
from tests.store.first_release import first_release_store

IDENTITY = Identity("a", b"k" * 32)
OLD = Path(__file__).parents[2] / "stored" / "1"


def sent(store, exam_id, identity=IDENTITY, **settings):
    parts = store.load(exam_id), store.revision(exam_id), store.patient(exam_id), identity
    return compose(*parts, FleetSettings(**settings), filing_of(store, exam_id))


def test_a_new_exam_is_linked_to_every_pseudonym_that_the_baby_was_sent_under(data_dir):
    first_release_store(data_dir, [("ab1", None, None), (" AB1", None, None)])
    with Store(data_dir) as store:
        exam_ids = ["0", "1", add_screening(store, "Ab1")]
        first, second, new = (read(sent(store, i), ExamMessage) for i in exam_ids)
    lower, upper = IDENTITY.pseudonym("ab1"), IDENTITY.pseudonym("AB1")
    assert (first.patient, second.patient) == (lower, upper)
    assert (new.patient, new.aliases, new.lookup) == (upper, [lower], lower)
    assert [m.sequence for m in (first, second, new)] == [1, 2, 3] and first.series == new.series


def test_the_server_sees_the_same_sitting_with_the_age_in_whole_weeks(data_dir):
    baby = Patient("B1", "Zoë", date.today() - timedelta(days=10), None, 36, ("cmv",))
    with Store(data_dir) as store:
        exam_id = add_screening(store, baby, "refer", operator="Kim")
        message, ours = read(sent(store, exam_id), ExamMessage), store.sitting(exam_id)
    assert (message.operator, ours.age_weeks, ours.level_nhl_db) == ("Kim", 37.43, 35)
    assert vars(message.sitting()) == vars(ours) | {"age_weeks": 37}


@pytest.mark.parametrize("send_notes", [False, True])
def test_an_amendment_names_neither_baby(data_dir, send_notes):
    with Store(data_dir) as store:
        add_screening(store, Patient("MRN-2", "Yusuf"))
        exam_id = add_screening(store, Patient("MRN-1", "Zoë"), override_reason="Zoë woke")
        move_exam(store, exam_id, "mrn-2", "Yusuf, MRN-2, wore the band of Zoë, MRN-1", "Kim")
        payload = sent(store, exam_id, send_notes=send_notes).decode()
    assert not any(secret in payload for secret in ("Zoë", "Yusuf", "MRN", "mrn"))
    assert ("wore the band" in payload) == ("woke" in payload) == send_notes
    [change] = read(payload.encode(), ExamMessage).amendments
    assert (change.by, change.from_patient) == ("Kim", IDENTITY.pseudonym("MRN-1"))


def test_the_collector_gets_a_move_and_a_void(wavefive, fleet, data_dir):
    with Store(data_dir) as store:
        exam_id = add_screening(store, "B1")
    held = []
    for change in (["--patient", "B2"], ["--void"]):
        assert wavefive("amend", exam_id, "--reason", "Wrong cot", *change).code == 0
        assert wavefive("sync", "--broker", fleet.url, "--once").code == 0
        held.append(json.loads(fleet.rows("SELECT message FROM messages")[0][0]))
    assert [message["voided"] for message in held] == [False, True]
    [(patient,)] = fleet.rows("SELECT patient FROM exams")
    assert patient == held[0]["patient"] != held[0]["amendments"][0]["from_patient"]


def test_a_replacement_unit_may_send_again_what_an_older_release_sent(data_dir, tmp_path):
    shutil.copytree(OLD / "unit", data_dir)
    first = (OLD / "message.json").read_bytes().strip()
    with Store(data_dir) as store:
        again = sent(store, json.loads(first)["id"], send_notes=True)
    archive = archive_of(tmp_path / "fleet.sqlite", first, again)
    with pytest.raises(Refusal, match="another unit"):
        archive_of(archive, again.replace(b'"protocol":"', b'"protocol":"other '))
