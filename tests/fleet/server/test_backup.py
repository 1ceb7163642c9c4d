import json
import zipfile

import pytest

from benchmarks.fleet_rig import fill, screening
from edge_app.fleet.server.accounts import Accounts
from tests.fleet.server.ward import amended, exam, old, ward_at


@pytest.fixture
def backup(wavefive, ward, db, tmp_path):
    ward.deliver(old(1, "refer", patient="cleared"), day=1)
    ward.deliver(old(2, patient="cleared", unit="b"), day=2)
    ward.deliver(exam(3, "refer", patient="closed"), exam(4, "refer", patient="open", id="x"))
    ward.decide("close", "closed")
    Accounts(db).merge([("Kim", "a hash")])
    assert wavefive("programme", "backup", "--db", db, "-o", tmp_path / "b.zip").code == 0
    return tmp_path / "b.zip"


def restore(wavefive, backup, db):
    return wavefive("programme", "restore", backup, "--db", db, "--json")


def test_restoring_takes_back_nothing_that_came_later(wavefive, backup, ward, db):
    ward.decide("reopen", "closed")
    ward.deliver(amended(ward.archive.message("x"), patient="moved"))
    Accounts(db).remove("Kim")
    added = restore(wavefive, backup, db).json
    assert added == {"exams": 0, "audit_entries": 0, "accounts": 0, "set_aside": None}
    assert ward.states() == {"closed": "rescreen", "moved": "rescreen"}
    assert not Accounts(db).names()


def test_a_database_that_the_units_refilled_gets_back_its_decisions_and_order(
    wavefive, backup, ward, tmp_path
):
    with ward_at(tmp_path / "refilled") as refilled:
        ids = [i for (i,) in ward.archive.db.execute("SELECT id FROM exams WHERE id != 'x'")]
        refilled.deliver(*map(ward.archive.message, ids))
        assert set(refilled.states()) == {"cleared", "closed"}
        for expected in (1, 0):
            added = restore(wavefive, backup, tmp_path / "refilled").json
            assert [added[key] for key in ("exams", "audit_entries", "accounts")] == [expected] * 3
        assert refilled.listed() == ward.listed()


def test_a_restored_reopening_finds_an_exam_that_was_moved_since(wavefive, ward, db, tmp_path):
    ward.deliver(passed := exam(1))
    ward.decide("reopen")
    with ward_at(tmp_path / "refilled") as refilled:
        refilled.deliver(amended(passed, patient="q"))
        assert restore(wavefive, db, tmp_path / "refilled").code == 0
        assert refilled.states() == {"q": "reopened"}


def test_a_damaged_database_is_kept_aside(wavefive, backup, tmp_path):
    (broken := tmp_path / "broken.sqlite").write_text("What the disk left. " * 99)
    assert restore(wavefive, backup, broken).json["set_aside"] == f"{broken}.damaged"
    assert (tmp_path / "broken.sqlite.damaged").read_text().startswith("What")
    assert len(wavefive("programme", "list", "--db", broken, "--json").json) == 1


def test_a_backup_does_not_take_the_place_of_the_databases_log(wavefive, backup, db):
    log = db.with_name(f"{db.name}-wal")
    ran = wavefive("programme", "backup", "--db", db, "-o", log, "--force")
    assert ran.code == 2 and not zipfile.is_zipfile(log)


def test_odd_paths_are_used_or_explained(wavefive, backup, db, tmp_path):
    (loop := tmp_path / "loop").symlink_to("loop")
    assert wavefive("programme", "backup", "--db", db, "-o", loop).code == 2
    assert restore(wavefive, loop, db).code == restore(wavefive, backup, backup / "db").code == 2
    (latin := tmp_path / "\udce5").mkdir()
    assert wavefive("programme", "backup", "--db", db, "-o", latin / "b.zip", "--json").json
    assert restore(wavefive, db, latin / "db").json["exams"] == 4


def test_a_bad_backup_or_target_changes_nothing(wavefive, backup, db, tmp_path, data_dir):
    def rewritten(name, member, content):
        with zipfile.ZipFile(backup) as source, zipfile.ZipFile(tmp_path / name, "w") as target:
            for each in source.namelist():
                target.writestr(each, content if each == member else source.read(each))
        return tmp_path / name

    fill(data_dir, [screening()])
    wavefive("backup", "-o", tmp_path / "unit.zip")
    (tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-99])
    newer = json.dumps({"format": "wavefive-server-backup", "version": 2})
    for path, cause in (
        (tmp_path / "none.zip", "Check the path"),
        (tmp_path / "cut.zip", "not a whole backup"),
        (tmp_path / "unit.zip", "wavefive restore"),
        (data_dir / "wavefive.sqlite", "not a whole backup"),
        (rewritten("1.zip", "fleet.sqlite", ""), "not a whole backup"),
        (rewritten("2.zip", "accounts.json", "[1]"), "not a whole backup"),
        (rewritten("3.zip", "backup.json", newer), "newer wavefive"),
    ):
        ran = restore(wavefive, path, tmp_path / "target")
        assert ran.code == 2 and cause in ran.err and not (tmp_path / "target").exists()
    for target in (data_dir / "wavefive.sqlite", backup):
        before = target.read_bytes()
        assert restore(wavefive, backup, target).code == 2 and target.read_bytes() == before
    for target in (backup, db):
        assert wavefive("programme", "backup", "--db", db, "-o", target).code == 2
    assert wavefive("programme", "backup", "--db", db, "-o", db, "--force").code == 2
