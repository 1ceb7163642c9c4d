"""Stored exams of any age, without recording them."""

from datetime import datetime, timedelta

import numpy as np

from benchmarks.fleet_rig import screening
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Result
from edge_app.store.patient import Patient


def add_exam(store, exam_id, *, days_ago=0, confirmed=False, name=None):
    exam = Exam(
        id=exam_id,
        patient="p",
        protocol="diagnostic",
        started_at=ago(days_ago),
        status="complete",
        simulated=True,
        calibrated=False,
        population="adult",
    )
    with store.transaction():
        store.save(Result(exam=exam), Patient("p", name))
        store.sweeps.add(exam_id, 0, np.ones((3, 8)), np.ones(3))
        if confirmed:
            confirm(store, exam_id)


def add_screening(store, patient, left="pass", right="pass", **changes):
    """Confirmed by the collector. Returns its id."""
    patient = Patient(patient) if isinstance(patient, str | None) else patient
    result = screening(patient.id, left, right, **changes)
    store.save(result, patient)
    confirm(store, result.exam.id)
    return result.exam.id


def confirm(store, exam_id):
    store.outbox.confirm(exam_id, store.revision(exam_id))


def ago(days):
    return (datetime.now().astimezone() - timedelta(days=days)).isoformat(timespec="seconds")


def ids(store):
    return [exam.id for exam in store.exams()][::-1]
