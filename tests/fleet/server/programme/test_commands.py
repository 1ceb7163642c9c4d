import io
import shutil
import time

import pytest

from benchmarks.fleet_rig import fill, screening
from edge_app.store.amend import void_exam
from edge_app.store.store import Store
from tests.fleet.server.ward import KEY, exam, named


@pytest.fixture
def programme(wavefive, ward, db):
    (db.parent / "pseudonym.key").write_bytes(KEY)
    return lambda *arguments: wavefive("programme", *arguments, "--db", db)


def close(programme, patient, *more, by="Dr Roy", reason="Aids fitted"):
    return programme("close", "--patient", patient, "--by", by, "--reason", reason, *more)


def test_a_baby_is_found_and_closed_by_the_hospitals_id_which_is_not_stored(programme, ward, db):
    ward.deliver(
        *(exam(n, "refer", patient=named(f"Mrn-7{n}"), lookup=named(f"mrn-7{n}")) for n in (2, 1))
    )
    first, second = programme("list", "--json").json
    assert (first["patient"], first["state"], first["overdue"]) == (
        named("Mrn-71"),
        "rescreen",
        True,
    )
    assert "left ear" in first["reason"] and first["since"] < second["since"]
    assert programme("list", "--patient", " mRN-72 ", "--json").json == [second]
    assert "OVERDUE" in programme("list").out

    assert close(programme, "MRN-72", "--json").json["state"] == "closed"
    assert close(programme, first["patient"]).code == 0

    assert programme("list", "--json").json == []
    stored = b"".join(path.read_bytes() for path in db.parent.iterdir())
    assert b"Aids fitted" in stored and b"mrn-7" not in stored.lower()
    assert programme("reopen", "--patient", "mrn-71", "--by", "Al", "--reason", "Slip").code == 0
    assert programme("note", "--patient", "mrn-71", "--by", "Al", "--text", "Rang").code == 0
    assert programme("list", "--json").json == [first]


def test_a_decision_needs_a_name_a_reason_and_one_baby(programme, ward):
    ids = ("B1", "B1 #2")
    ward.deliver(*(exam(1, "refer", patient=named(i), lookup=named("b1")) for i in ids))
    for ran, cause in (
        (close(programme, "B1"), "Several babies"),
        (close(programme, "B1 #2", by=" "), "name is empty"),
        (close(programme, "B1 #2", reason="\n"), "reason is empty"),
        (close(programme, "B1 #2", reason="x" * 5000), "Keep it to"),
        (close(programme, "B9"), "No baby has"),
        (close(programme, ""), "id is empty"),
        (close(programme, "B1", "--key", "none.key"), "--key"),
    ):
        assert ran.code == 2 and cause in ran.err
    assert len(programme("list", "--patient", "b1", "--json").json) == 2


def test_without_the_key_a_search_is_an_error_and_not_an_empty_list(programme, ward, db):
    ward.deliver(exam(1, "refer", patient=named("B1")))
    assert "No exam has arrived" in programme("list", "--patient", "B2").err
    (db.parent / "pseudonym.key").unlink()
    ran = programme("list", "--patient", "B1")
    assert ran.code == 2 and "pseudonym.key" in ran.err


def test_a_virtual_baby_is_closed_only_if_it_is_the_one_meant(programme, ward):
    ward.deliver(*(exam(1, "refer", simulated=kind) for kind in (True, False)))
    ward.deliver(exam(1, "refer", simulated=True, patient="q"))
    assert "Add --simulated" in programme("list", "--patient", "q").err
    assert not close(programme, "p", "--json").json["simulated"]
    assert close(programme, "p").code == 2
    assert close(programme, "q", "--json").json["simulated"]
    assert [b["patient"] for b in programme("list", "--simulated", "--json").json] == ["p"]


def test_accounts_are_added_changed_and_removed(programme, monkeypatch, db):
    def typing(password, *arguments):
        monkeypatch.setattr("sys.stdin", io.StringIO(password + "\n"))
        return programme("user", *arguments)

    assert "too short" in typing("short", "add", "Åsa").err
    assert typing("long enough", "add", "Åsa", "--json").json == {"name": "Åsa"}
    assert "has an account" in typing("long enough", "add", "åsa").err
    assert "no account" in typing("long enough", "password", "Bo").err
    assert typing("another one", "password", "åsa", "--json").json == {"name": "Åsa"}
    assert programme("user", "list", "--json").json == [{"name": "Åsa"}]
    assert db.with_name("fleet.sqlite.accounts").stat().st_mode & 0o077 == 0
    assert programme("user", "remove", "Åsa", "--json").json == {"name": "Åsa"}
    assert programme("user", "list", "--json").json == []


def test_two_real_units_are_ordered_by_the_collectors_clock(wavefive, fleet, data_dir, monkeypatch):
    other = fleet.folder / "other"

    def upload(folder):
        monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(folder))
        assert wavefive("sync", "--once", "--broker", fleet.url).code == 0
        ran = wavefive("programme", "list", "--db", fleet.db, "--json")
        assert not ran.err
        return {baby["patient"]: baby["state"] for baby in ran.json}

    for folder in (data_dir, other):
        folder.mkdir()
        (folder / "settings.toml").write_text("[fleet]\nsend_patient_id = true\n")
    fill(other, [screening("early", started_at="2090-01-01T00:00:00+00:00")])
    time.sleep(1)
    long_ago = {"started_at": "1970-01-02T00:00:00+00:00"}
    fill(data_dir, [screening(baby, "refer", **long_ago) for baby in ("early", "late")])
    time.sleep(1)
    [passed] = fill(other, [screening("late")])

    assert upload(data_dir) == {"early": "rescreen", "late": "rescreen"}
    assert upload(other) == {"early": "audiology"}

    replacement = shutil.copytree(other, fleet.folder / "new", ignore=lambda *_: ["fleet"])
    with Store(replacement) as store:
        void_exam(store, passed, "Wrong cot")
    assert upload(replacement) == {"early": "audiology", "late": "rescreen"}
