"""Stored exams of any age, without recording them."""

from datetime import datetime, timedelta

import numpy as np

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Result
from edge_app.store.patient import Patient


def add_exam(store, exam_id, *, days_ago=0, confirmed=False, name=None):
    started = datetime.now().astimezone() - timedelta(days=days_ago)
    exam = Exam(
        id=exam_id,
        patient="p",
        protocol="diagnostic",
        started_at=started.isoformat(timespec="seconds"),
        status="complete",
        simulated=True,
        calibrated=False,
        population="adult",
    )
    with store.transaction():
        store.save(Result(exam=exam), Patient("p", name))
        store.sweeps.add(exam_id, 0, np.ones((3, 8)), np.ones(3))
        if confirmed:
            store.outbox.confirm(exam_id, store.revision(exam_id))


def ids(store):
    return [exam.id for exam in store.exams()][::-1]
