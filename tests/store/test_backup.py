import json
import threading
import zipfile

import pytest

from edge_app.store.backup import back_up
from edge_app.store.restore import restore
from edge_app.store.store import Store
from tests.store.aged_exams import add_exam, ids


@pytest.fixture
def store(data_dir):
    with Store(data_dir) as store:
        add_exam(store, "old", days_ago=9, confirmed=True, name="Zoë")
        add_exam(store, "waiting", days_ago=5)
        yield store


@pytest.fixture
def backup(store, tmp_path):
    back_up(store.folder, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def rewritten(backup, changes):
    with zipfile.ZipFile(backup) as archive:
        items = {name: archive.read(name) for name in archive.namelist()} | changes
    with zipfile.ZipFile(backup, "w") as archive:
        for name, data in items.items():
            archive.writestr(name, data)
    return backup


def test_a_new_card_gets_back_exams_sweeps_settings_and_keys(
    wavefive, store, tmp_path, monkeypatch
):
    options = ("--protocol", "diagnostic", "--sim", "adult", "--sweeps", 20, "--keep-sweeps")
    exam_id = wavefive("record", *options, "--ear", "left", "--json").json["exam"]["id"]
    store.add_note(exam_id, "asleep")
    (store.folder / "settings.toml").write_text("[board]\nmains_hz = 60\n")
    (store.folder / "fleet").mkdir(exist_ok=True)
    (store.folder / "fleet/pseudonym.key").write_text("secret")
    file, new = tmp_path / "b.zip", tmp_path / "new"
    assert wavefive("backup", "-o", file, "--json").json["exams"] == 3
    assert wavefive("backup", "-o", file).code == 2
    before = wavefive("exams", "--json").json, wavefive("show", exam_id, "--curves", "--json").json

    monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(new))
    assert wavefive("restore", file, "--json").json["exams"] == 3
    assert wavefive("restore", file, "--json").json["exams"] == 0
    after = wavefive("exams", "--json").json, wavefive("show", exam_id, "--curves", "--json").json
    assert after == before
    with Store(new) as restored:
        assert (restored.sweeps.count(exam_id, 1), restored.patient("old").name) == (20, "Zoë")
    assert (new / "fleet/pseudonym.key").read_text() == "secret"
    assert "60" in (new / "settings.toml").read_text()
    assert {path.stat().st_mode & 0o077 for path in (file, new / "fleet/pseudonym.key")} == {0}


def test_restoring_into_a_unit_in_use_loses_nothing_newer(store, tmp_path):
    store.unit_log.add("calibration", {"n": 1}, "2025-03-01T10:00:00+01:00")
    (store.folder / "settings.toml").write_text("# theirs")
    back_up(store.folder, tmp_path / "b.zip")
    with Store(tmp_path / "other") as live:
        add_exam(live, "new")
        live.unit_log.add("calibration", {"n": 2})
        (live.folder / "settings.toml").write_text("# ours")
        restore(tmp_path / "b.zip", live.folder)
        live.add_note("old", "after the backup")
        restore(tmp_path / "b.zip", live.folder)
        assert ids(live) == ["old", "waiting", "new"]
        assert len(live.load("old").exam.notes) == 1
        assert [entry.record["n"] for entry in live.unit_log.entries("calibration")] == [1, 2]
        assert [path.read_text() for path in sorted(live.folder.glob("settings*"))] == [
            "# theirs",
            "# ours",
        ]


def test_a_later_revision_in_the_backup_replaces_the_exam(store, backup, tmp_path):
    restore(backup, tmp_path / "other")
    store.add_note("old", "seen again")
    back_up(store.folder, backup, replace=True)
    assert restore(backup, tmp_path / "other")[:2] == (1, 1)
    with Store(tmp_path / "other") as other:
        assert other.exams() == store.exams()
        assert other.sweeps.count("old", 0) == 3


def test_a_backup_taken_while_exams_are_saved_holds_whole_ones_only(store, tmp_path):
    done = threading.Event()

    def keep_saving():
        with Store(store.folder) as own:
            for number in range(500):
                add_exam(own, f"exam {number}")
                if done.wait(0.001):
                    return

    writer = threading.Thread(target=keep_saving)
    writer.start()
    try:
        for number in range(4):
            back_up(store.folder, tmp_path / f"{number}.zip")
    finally:
        done.set()
        writer.join()
    for number in range(4):
        restore(tmp_path / f"{number}.zip", tmp_path / str(number))
        with Store(tmp_path / str(number)) as copy:
            assert {copy.sweeps.count(exam_id, 0) for exam_id in ids(copy)} == {3}
            assert copy.outbox.count() == len(ids(copy)) - 1


def test_a_backup_does_not_wait_for_an_open_transaction_or_see_it(store, tmp_path):
    with store.transaction():
        add_exam(store, "half saved")
        assert back_up(store.folder, tmp_path / "b.zip")["exams"] == 2


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda file: file.unlink(), "Cannot read"),
        (lambda file: file.write_text("hello"), "not a whole"),
        (lambda file: file.write_bytes(file.read_bytes()[:-200]), "not a whole"),
        (lambda file: file.write_bytes(file.read_bytes()[300:]), "not a whole"),
        (lambda file: rewritten(file, {"data/wavefive.sqlite": b"x" * 4096}), "not a whole"),
        (lambda file: rewritten(file, {"data/wavefive.sqlite": b""}), "not a whole"),
        (lambda file: rewritten(file, {"backup.json": "[]"}), "not a whole"),
        (
            lambda file: rewritten(
                file, {"backup.json": json.dumps({"format": "wavefive-backup", "version": 2})}
            ),
            "newer",
        ),
    ],
)
def test_a_bad_backup_is_refused_and_changes_nothing(wavefive, store, backup, spoil, told):
    spoil(rewritten(backup, {"data/settings.toml": "# from the backup"}))
    files = set(store.folder.iterdir())
    ran = wavefive("restore", backup)
    assert ran.code == 2 and told in ran.err
    assert (ids(store), set(store.folder.iterdir())) == (["old", "waiting"], files)


def test_a_backup_cannot_write_outside_the_data_folder(backup, tmp_path):
    names = ("data/../../out", f"{tmp_path}/out", "../out", "data/wavefive.sqlite-wal")
    restore(rewritten(backup, dict.fromkeys(names, "x")), tmp_path / "other")
    assert not list(tmp_path.glob("out")) + list(tmp_path.glob("other/out"))
    with Store(tmp_path / "other") as other:
        assert ids(other) == ["old", "waiting"]


def test_an_empty_folder_is_not_backed_up_in_silence(wavefive, tmp_path):
    ran = wavefive("backup", "-o", tmp_path / "b.zip")
    assert ran.code == 2 and "WAVEFIVE_DATA_DIR" in ran.err
