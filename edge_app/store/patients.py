"""The known patients. Each is the sum of what its exams say, so correcting one corrects both."""

import json
from datetime import date
from functools import reduce
from typing import Any, NamedTuple

from edge_app.store.database import Connection
from edge_app.store.patient import Patient, folded, free_id, key_of

DETAILS = "name, birth_date, sex, gestation_weeks, risks"


class Spellings(NamedTuple):
    """What pseudonyms are made of: an exam's own id, and those of the patient's other exams."""

    own: str | None
    others: list[str]


class Patients:
    def __init__(self, connection: Connection) -> None:
        self._db = connection

    def find(self, typed_id: str, *, real: bool = False) -> list[Patient]:
        """Whatever its case and the spaces around it. Several, if babies share the id.

        With `real`, details that were made up for a simulated exam are left out.
        """
        found = self._with_key(typed_id)
        if key_of(typed_id) != folded(typed_id):
            found = [patient for patient in found if patient.has_id(typed_id)]
        return [self._sum(patient.id, real=True) for patient in found] if real else found

    def free_id(self, typed_id: str) -> str:
        """For a baby that is not the one known by this id."""
        return free_id(typed_id, [patient.id for patient in self._with_key(typed_id)])

    def id_for(self, patient: Patient, *, real: bool = False) -> str | None:
        """Whose record an exam joins: that of the very id, or else the one that fits."""
        if not (patient_id := (patient.id or "").strip()):
            return None
        known = self.find(patient_id)
        if any(other.id == patient_id for other in known):
            return patient_id
        return self.id_that_fits(patient, real=real)

    def id_that_fits(self, patient: Patient, *, real: bool = False) -> str:
        assert patient.id
        fitting = [p for p in self.find(patient.id, real=real) if not p.differences(patient)]
        if len(fitting) == 1 and fitting[0].id and fitting[0].is_surely(patient):
            return fitting[0].id
        return self.free_id(patient.id)

    def sent_as(self, patient_id: str | None) -> str | None:
        """The spelling that gives a new exam the pseudonym of the patient's last one."""
        sql = "SELECT sent_as FROM exams WHERE patient_id = ? ORDER BY number DESC LIMIT 1"
        return next((spelling for (spelling,) in self._db.rows(sql, patient_id)), patient_id)

    def spellings(self, exam_id: str) -> Spellings:
        sql = "SELECT sent_as, patient_id FROM exams WHERE id = ?"
        [(own, patient_id)] = self._db.rows(sql, exam_id)
        sql = "SELECT DISTINCT sent_as FROM exams WHERE patient_id = ? AND sent_as != ? ORDER BY 1"
        return Spellings(own, [other for (other,) in self._db.rows(sql, patient_id, own)])

    def refresh(self, patient_id: str | None) -> None:
        """Call it inside the transaction that adds, amends or removes one of its exams."""
        if patient_id is None:
            return
        self._db.rows("DELETE FROM patients WHERE id = ?", patient_id)
        if self._db.rows("SELECT 1 FROM exams WHERE patient_id = ? LIMIT 1", patient_id):
            patient = self._sum(patient_id, real=False)
            sql = "INSERT INTO patients VALUES (?, ?, ?, ?, ?, ?, ?)"
            self._db.rows(sql, patient_id, key_of(patient_id), *details_of(patient))

    def _sum(self, patient_id: str | None, *, real: bool) -> Patient:
        only_real = " AND NOT json_extract(exam, '$.simulated')" * real
        sql = f"SELECT {DETAILS} FROM exams WHERE patient_id = ? AND NOT voided{only_real}"
        rows = self._db.rows(f"{sql} ORDER BY number", patient_id)
        told = [patient_from(patient_id, *row) for row in rows]
        return reduce(Patient.updated, told, Patient(patient_id))

    def _with_key(self, typed_id: str) -> list[Patient]:
        sql = f"SELECT id, {DETAILS} FROM patients WHERE key = ? ORDER BY length(id), id"
        key = key_of(typed_id).encode(errors="replace").decode()
        return [patient_from(*row) for row in self._db.rows(sql, key)]


def details_of(patient: Patient) -> tuple[Any, ...]:
    born = patient.birth_date and patient.birth_date.isoformat()
    return patient.name, born, patient.sex, patient.gestation_weeks, json.dumps(patient.risks)


def patient_from(patient_id: str | None, *details: Any) -> Patient:
    name, born, sex, gestation_weeks, risks = details
    birth_date = date.fromisoformat(born) if born else None
    return Patient(patient_id, name, birth_date, sex, gestation_weeks, tuple(json.loads(risks)))
