"""What a released collector stored opens whole, and its list of babies is made from it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from edge_app.fleet.server.accounts import Accounts
from edge_app.fleet.server.archive import Archive

HERE = Path(__file__).parent


def contents(path, names=None):
    """The columns of each table and view, and the rows of each table."""
    with closing(sqlite3.connect(path)) as db:
        found = {}
        sql = "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view')"
        for name, kind in db.execute(f"{sql} AND name != '_sqlite_migrations'").fetchall():
            rows = db.execute(f"SELECT * FROM {name}")
            found[name] = [c[0] for c in rows.description], rows.fetchall() * (kind == "table")
    return {name: found[name] for name in names or found}


@pytest.mark.parametrize("stored", sorted(HERE.glob("*/fleet.sqlite")), ids=lambda p: p.parent.name)
def test_every_table_and_view_keeps_its_columns_and_every_exam_is_filed(stored, tmp_path, wavefive):
    path = Path(shutil.copy(stored, tmp_path))
    before = contents(path)
    with closing(Archive(path)) as archive:
        filed = archive.db.execute("SELECT count(*) FROM sittings JOIN babies USING (patient)")
        assert filed.fetchone() == (len(before["exams"][1]),)
    assert contents(path, before) == before

    copy = shutil.copy(stored, tmp_path / "copy")
    restored = wavefive("programme", "restore", copy, "--db", tmp_path / "new", "--json").json
    assert restored["exams"] == len(before["exams"][1])


def test_a_servers_backup_restores_with_its_decisions_and_accounts(wavefive, tmp_path):
    db = tmp_path / "fleet.sqlite"
    restored = wavefive("programme", "restore", HERE / "2/fleet-backup.zip", "--db", db, "--json")
    assert restored.json == {"exams": 3, "audit_entries": 3, "accounts": 1, "set_aside": None}
    listed = wavefive("programme", "list", "--simulated", "--db", db, "--json").json
    assert [(baby["patient"], baby["state"]) for baby in listed] == [("open", "rescreen")]
    assert Accounts(db).log_in("Åsa", "correct horse")
    reopen = ("reopen", "--patient", "closed", "--by", "Åsa", "--reason", "A slip", "--json")
    assert wavefive("programme", *reopen, "--db", db).json["state"] == "audiology"
