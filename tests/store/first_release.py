"""A store with the tables of the first release, as that release filled them."""

import sqlite3
from contextlib import closing

from sqlite_utils import Database

from benchmarks.fleet_rig import screening
from edge_app.store.schema import migrations


def first_release_store(folder, patients):
    """A REFER for each (id, name, birth date). The exams' ids are "0", "1" and so on."""
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / "wavefive.sqlite")) as db:
        migrations.apply(Database(db), stop_before="patients_from_exams")
        for number, (patient_id, name, born) in enumerate(patients):
            exam = screening(patient_id, "refer", id=str(number)).exam
            row = (exam.id, exam.started_at, patient_id, name, born)
            sql = "INSERT INTO exams VALUES (NULL, ?, ?, ?, ?, ?, NULL, '', 1, ?, '{}')"
            db.execute(sql, (*row, exam.model_dump_json(exclude_unset=True)))
        db.commit()
