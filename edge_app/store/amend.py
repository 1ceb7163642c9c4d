"""Corrects a stored exam by adding to it. What it said before stays in the amendment."""

import json
from dataclasses import replace
from itertools import takewhile

from edge_app.store.database import now
from edge_app.store.patient import Patient
from edge_app.store.patients import details_of
from edge_app.store.store import Store, search_text
from wavefive_errors import InputError


def void_exam(store: Store, exam_id: str, reason: str, by: str | None = None) -> None:
    with store.transaction():
        whose = _begin(store, exam_id, reason)
        store.connection.rows("UPDATE exams SET voided = 1 WHERE id = ?", exam_id)
        _log(store, exam_id, "voided", reason, by, store.patient(exam_id), None)
        store.patients.refresh(whose)


def move_exam(store: Store, exam_id: str, to_id: str, reason: str, by: str | None = None) -> None:
    """The exam takes the details of a known patient.

    To a new one it brings its own, unless they may have come from the other baby's exams.
    A risk that it was the first to name goes along in any case: it was told of the baby at hand.
    """
    with store.transaction():
        whose, before = _begin(store, exam_id, reason), store.patient(exam_id)
        known = _known(store, to_id.strip(), real=not store.exam(exam_id).simulated)
        target = known or Patient(to_id.strip())
        if target.id == whose:
            raise InputError(f"The exam belongs to {whose} already. Check the id.")
        if not known and len(store.history(whose)) <= 1:
            target = replace(before, id=target.id)
        target = target.updated(Patient(risks=_own_risks(store, exam_id, whose)))
        _log(store, exam_id, "moved", reason, by, before, target.id)
        store.connection.rows(
            "UPDATE exams SET patient = ?1, patient_id = ?1, sent_as = ?2, search_text = ?3,"
            " name = ?4, birth_date = ?5, sex = ?6, gestation_weeks = ?7, risks = ?8 WHERE id = ?9",
            target.id,
            store.patients.sent_as(target.id),
            search_text(store.exam(exam_id), target),
            *details_of(target),
            exam_id,
        )
        store.patients.refresh(whose)
        store.patients.refresh(target.id)


def _own_risks(store: Store, exam_id: str, whose: str | None) -> tuple[str, ...]:
    earlier = takewhile(lambda exam: exam.id != exam_id, store.history(whose))
    inherited = {risk for exam in earlier if not exam.voided for risk in exam.risks}
    return tuple(risk for risk in store.patient(exam_id).risks if risk not in inherited)


def _known(store: Store, to_id: str, *, real: bool) -> Patient | None:
    if not to_id:
        raise InputError("The patient's id is empty. Give the id that the exam belongs to.")
    known = store.patients.find(to_id, real=real)
    if len(known) > 1 and not (known := [patient for patient in known if patient.id == to_id]):
        ids = ", ".join(repr(patient.id) for patient in store.patients.find(to_id))
        raise InputError(f"Several patients have the id {to_id}. Give one of {ids}.")
    return next((patient for patient in known if patient.has_id(to_id)), None)


def _begin(store: Store, exam_id: str, reason: str) -> str | None:
    """Returns whose the exam is."""
    if store.exam(exam_id).voided:
        raise InputError("The exam is void already, and stays so. Record a new one.")
    if store.outbox.is_running(exam_id):
        raise InputError("The exam is being recorded. Let it end, then amend it.")
    if not reason.strip():
        raise InputError("The reason is empty. Say why the exam is changed.")
    return store.patient_id(exam_id)


def _log(
    store: Store,
    exam_id: str,
    kind: str,
    reason: str,
    by: str | None,
    before: Patient,
    to_id: str | None,
) -> None:
    store.connection.rows(
        "INSERT INTO amendments SELECT NULL, id, ?, ?, ?, ?, patient, ?, sent_as, ?"
        " FROM exams WHERE id = ?",
        kind,
        now(),
        by,
        reason.strip(),
        to_id,
        json.dumps(details_of(before)),
        exam_id,
    )
    store.outbox.enqueue(exam_id)
