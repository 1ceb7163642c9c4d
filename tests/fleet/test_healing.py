"""With a real broker: the server's database is lost, and nobody tells the units."""

import io
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager

import pytest

from benchmarks.fleet_rig import fill, screening, wait_until
from edge_app.fleet.server.accounts import Accounts
from edge_app.fleet.upload.sync import sync
from edge_app.store.amend import void_exam
from edge_app.store.store import Store
from tests.fleet.support import collecting

# What a coordinator relies on, without the times of arrival.
WHOLE = (
    "SELECT id, revision, message, state, since, open FROM exams"
    " JOIN messages ON messages.exam_id = id JOIN babies USING (patient) ORDER BY id"
)


@contextmanager
def syncing(rig, folder):
    stop = threading.Event()

    def run():
        with Store(folder) as store:
            sync(store, rig.url, stop, lambda _: None, once=False)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def copy(source, target):
    with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as two:
        one.backup(two)


def overwrite(db, older):
    """Just after an idle collector has emptied its log."""
    log = db.with_name(f"{db.name}-wal")
    wait_until(lambda: not log.stat().st_size, "a quiet moment")
    subprocess.run(["cp", older, db], check=True)


def remove(db):
    for path in db.parent.glob(f"{db.name}*"):
        path.unlink()


def state(rig):
    made = rig.rows("SELECT 1 FROM sqlite_master WHERE name = 'babies'")
    return made and rig.rows(WHOLE)


REPLACEMENTS = {
    "by an older one, renamed": lambda db, older: older.rename(db),
    "by an older one, in place": lambda db, older: copy(older, db),
    "by an older one, overwritten": overwrite,
    "by nothing": lambda db, _: remove(db),
}


@pytest.mark.parametrize(
    ("how", "running"),
    [
        *((how, True) for how in REPLACEMENTS),
        ("by an older one, renamed", False),
        ("by nothing", False),
    ],
)
def test_the_database_is_whole_within_a_minute_of_being_replaced(
    how, running, rig, data_dir, monkeypatch
):
    monkeypatch.setattr("edge_app.fleet.upload.checkup._PAGE_EXAMS", 5)
    monkeypatch.setattr("edge_app.fleet.server.collector.HEARTBEAT_S", 2)
    older = rig.folder / "older.sqlite"
    first = fill(data_dir, [screening(f"P{n}", "refer") for n in range(6)])
    with syncing(rig, data_dir), Store(data_dir) as store:
        with collecting(rig):
            wait_until(lambda: not store.outbox.count(), "the first exams")
            copy(rig.db, older)
            void_exam(store, first[0], "Wrong cot")
            fill(data_dir, [screening(f"P{n}") for n in range(3, 10)])
            wait_until(lambda: not store.outbox.count(), "the later exams")
            whole = state(rig)
            if running:
                REPLACEMENTS[how](rig.db, older)
                wait_until(lambda: _has(rig, 13) and state(rig) == whole, "the lost exams", 60)
        if not running:
            REPLACEMENTS[how](rig.db, older)
            with collecting(rig):
                wait_until(lambda: state(rig) == whole, "the lost exams", 60)
    assert len(whole) == 13 and rig.rows("PRAGMA integrity_check") == [("ok",)]


def _has(rig, count):
    """Looks without the log, which is the old file's until the collector has noticed."""
    try:
        with closing(sqlite3.connect(f"file:{rig.db}?immutable=1", uri=True)) as db:
            return db.execute("SELECT count(*) FROM exams").fetchone() == (count,)
    except sqlite3.DatabaseError:
        return False


def test_one_sync_sends_only_what_is_lacking(wavefive, fleet, data_dir):
    lost, _ = fill(data_dir, [screening(), screening()])
    once = ("sync", "--once", "--json", "--broker", fleet.url)
    assert wavefive(*once).json["confirmed"] == 2
    with closing(sqlite3.connect(fleet.db)) as db, db:
        db.execute("DELETE FROM exams WHERE id = ?", [lost])
    assert [wavefive(*once).json["confirmed"] for _ in range(2)] == [1, 0]
    assert fleet.count() == 2


def test_a_backup_taken_under_load_restores_whole(wavefive, rig, data_dir, monkeypatch):
    def programme(*arguments, db=rig.db):
        return wavefive("programme", *arguments, "--db", db, "--json").json

    backup, restored = rig.folder / "backup.zip", rig.folder / "new" / "fleet.sqlite"
    fill(data_dir, [screening("closed", "refer")])
    with collecting(rig), syncing(rig, data_dir), Store(data_dir) as store:
        wait_until(rig.count, "the first exam")
        programme("close", "--patient", "closed", "--by", "Kim", "--reason", "Aids fitted")
        monkeypatch.setattr("sys.stdin", io.StringIO("correct horse\n"))
        wavefive("programme", "user", "add", "Kim", "--db", rig.db)
        fill(data_dir, [screening(f"P{n}", "refer") for n in range(300)])
        wait_until(lambda: rig.count() > 10, "the load")
        made = programme("backup", "-o", backup)
        wait_until(lambda: not store.outbox.count(), "the rest")
    whole = state(rig)
    assert 10 < made["exams"] < 301 and backup.stat().st_mode & 0o077 == 0

    assert programme("restore", backup, db=restored)["exams"] == made["exams"]

    rig.db = restored
    assert set(state(rig)) < set(whole) and len(state(rig)) == made["exams"]
    assert rig.rows("SELECT count(*) FROM traces") == [(4 * made["exams"],)]
    assert len(programme("list", db=restored)) == made["exams"] - 1
    assert Accounts(restored).log_in("Kim", "correct horse")
    with collecting(rig), syncing(rig, data_dir):
        wait_until(lambda: state(rig) == whole, "the later exams", 60)
