import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from edge_app.exam.admission import admit
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.store.backup import back_up
from edge_app.store.patient import Patient
from edge_app.store.restore import restore
from edge_app.store.store import Store
from tests.store.aged_exams import add_screening, ago
from tests.store.first_release import first_release_store

OLD = Path(__file__).parents[1] / "stored" / "1"
BORN = date(2026, 3, 1)


def records(store, typed):
    return {p.id: [exam.id for exam in store.history(p.id)] for p in store.patients.find(typed)}


def test_an_id_is_found_in_any_case_with_all_that_its_exams_told(data_dir):
    with Store(data_dir) as store:
        first = add_screening(store, Patient("Åb1", "Zoë", risks=("cmv",)))
        second = add_screening(store, Patient(" åB1\t", None, BORN, gestation_weeks=35))
        add_screening(store, "Åb10")
        assert store.patients.find("A\u030aB1 ") == [
            Patient("Åb1", "Zoë", BORN, None, 35, ("cmv",))
        ]
        assert records(store, "åb1") == {"Åb1": [first, second]}


def test_the_migration_joins_spellings_and_keeps_apart_babies_that_disagree(data_dir):
    first_release_store(
        data_dir,
        [
            ("ab1", "Zoë Li", None),
            (" AB1 ", "LI, zoë", "2026-03-01"),
            ("ab1", "Zoë Li", "2026-03-02"),
            ("AB1", "Yusuf", None),
            ("ab1", None, None),
            ("ab1", None, None),
            ("c #2", None, None),
            ("c", None, None),
            (None, "Nobody", None),
            (" ", None, None),
        ],
    )
    with Store(data_dir) as store:
        expected = {"ab1": ["0", "1"], "ab1 #2": ["2"], "AB1 #3": ["3"], "ab1 #4": ["4", "5"]}
        assert records(store, "Ab1") == expected
        assert records(store, "AB1 #2") == {"ab1 #2": ["2"]}
        assert records(store, "c") == {"c": ["7"], "c #2": ["6"]}
        assert store.patients.find("ab1")[0].birth_date == BORN
        assert (store.exam("1").patient, store.outbox.count()) == (" AB1 ", 0)
        assert not store.patients.find(" ")


@pytest.mark.parametrize("source", ["store", "backup"])
def test_the_first_releases_patients_are_known(data_dir, source):
    if source == "store":
        shutil.copytree(OLD / "unit", data_dir)
    else:
        restore(OLD / "backup.zip", data_dir)
    with Store(data_dir) as store:
        assert store.patients.find(" b1") == [Patient("B1", "Åsa 李", date(2026, 12, 19), "female")]
        assert store.history("B1")[0].age_weeks == pytest.approx(40 + 2 / 7, abs=0.01)


@pytest.mark.parametrize(
    ("known", "told", "filed"),
    [
        (Patient("Li #1", "Zoë"), Patient("Li"), "Li"),
        (Patient("Li #1", "Zoë"), Patient("li", None, BORN), "li"),
        (Patient("Li #2", None, BORN), Patient("Li", None, BORN), "Li #2"),
    ],
)
def test_a_numbered_id_is_joined_only_on_a_detail_that_agrees(data_dir, known, told, filed):
    with Store(data_dir) as store:
        add_screening(store, known)
        assert store.patient_id(add_screening(store, told)) == filed
    request, _ = admit(Request(load_protocol("screen"), told), None, data_dir)
    assert request.patient.id == filed


def test_a_script_is_told_that_a_numbered_id_was_passed_over(data_dir):
    with Store(data_dir) as store:
        add_screening(store, Patient("Li #1", "Zoë", BORN))
    request, _ = admit(Request(load_protocol("screen"), Patient("Li")), None, data_dir)
    assert request.patient == Patient("Li") and "known as Li #1" in request.remarks[0]


def test_a_person_takes_no_details_from_a_training_run(data_dir):
    made_up = Patient("B1", "A doll", date(2026, 1, 1), risks=("meningitis",))
    told = Patient("b1", None, BORN)
    with Store(data_dir) as store:
        add_screening(store, made_up, simulated=True)
        request, _ = admit(Request(load_protocol("screen"), told), None, data_dir)
        assert (request.patient, request.remarks) == (told, ())
        assert store.patient_id(add_screening(store, request.patient)) == "B1"
        assert store.patients.find("B1", real=True) == [Patient("B1", None, BORN)]


def test_a_restore_never_joins_two_babies_that_the_backup_keeps_apart(data_dir, tmp_path):
    with Store(tmp_path / "other") as other:
        yusuf = add_screening(other, Patient("B1", "Yusuf"), "refer")
        unnamed = add_screening(other, Patient("B1 #2", None, BORN))
    back_up(tmp_path / "other", tmp_path / "other.zip")
    with Store(data_dir) as store:
        zoe = add_screening(store, Patient("B1", "Zoë"))
    restore(tmp_path / "other.zip", data_dir)
    with Store(data_dir) as store:
        assert records(store, "B1") == {"B1": [zoe], "B1 #2": [yusuf], "B1 #3": [unnamed]}


KILLED_AT_STATEMENT = """
import itertools, os, signal, sqlite3, sys
from pathlib import Path
from edge_app.store.database import Connection

for at in itertools.count(1):
    if not (child := os.fork()):
        connect, seen = sqlite3.connect, itertools.count(1)
        def traced(*arguments, **options):
            db = connect(*arguments, **options)
            db.set_trace_callback(lambda _: next(seen) == at and os.kill(os.getpid(), 9))
            return db
        sqlite3.connect = traced
        Connection(Path(sys.argv[1])).close()
        os._exit(0)
    if (code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
        print(at)
        sys.exit(code)
"""


def test_a_kill_at_any_statement_of_the_migration_loses_nothing(data_dir, tmp_path):
    def dump(folder):
        with Store(folder) as store:
            found = [
                (store.load(e.id), store.patients.find(e.patient or "")) for e in store.exams()
            ]
        with closing(sqlite3.connect(folder / "wavefive.sqlite")) as db:
            return found, db.execute("PRAGMA integrity_check").fetchall()

    shutil.copytree(OLD / "unit", data_dir)
    command = [sys.executable, "-c", KILLED_AT_STATEMENT, data_dir]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert int(done.stdout) > 30
    assert dump(data_dir) == dump(shutil.copytree(OLD / "unit", tmp_path / "undisturbed"))


def test_a_restore_joins_the_same_baby_and_not_another_with_its_id(data_dir, tmp_path):
    with Store(tmp_path / "other") as other:
        same = add_screening(other, Patient("a1", "Zoë"), started_at=ago(2))
        stranger = add_screening(other, Patient("B1", "Yusuf"))
    back_up(tmp_path / "other", tmp_path / "b.zip")
    with Store(data_dir) as store:
        ours = [add_screening(store, Patient(patient_id, "Zoë")) for patient_id in ("A1", "B1")]
        restore(tmp_path / "b.zip", data_dir)
        assert records(store, "a1") == {"A1": [same, ours[0]]}
        assert records(store, "b1") == {"B1": [ours[1]], "B1 #2": [stranger]}


def test_a_history_keeps_its_order_under_a_wrong_clock_and_through_a_restore(data_dir, tmp_path):
    with Store(data_dir) as store:
        order = [add_screening(store, "B1"), add_screening(store, "B1", started_at=ago(900))]
    back_up(data_dir, tmp_path / "b.zip")
    restore(tmp_path / "b.zip", tmp_path / "new")
    with Store(tmp_path / "new") as new:
        later = add_screening(new, "B1", started_at=ago(2000))
        assert records(new, "B1") == {"B1": [*order, later]}
        assert new.place(later).series != new.place(order[0]).series
