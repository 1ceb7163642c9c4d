"""The pathway, applied to what this unit has stored."""

from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import Sitting, Standing, standing_of
from edge_app.store.patient import Patient
from edge_app.store.store import Store


def standing_now(store: Store, patient: Patient, rules: Rules, *, simulated: bool) -> Standing:
    whose = store.patients.id_for(patient, real=not simulated)
    return standing_of(store.sittings(whose, simulated=simulated), rules, patient.risks)


def standing_since(store: Store, exam_id: str, rules: Rules) -> Standing:
    """That of this exam's baby now: later exams may have overtaken its advice."""
    return standing_of(_sittings_with(store, exam_id), rules)


def standing_after(store: Store, exam_id: str, rules: Rules) -> Standing:
    """Later exams are left out, so that a report says the same whenever it is printed."""
    sittings = _sittings_with(store, exam_id)
    last = [sitting.exam_id for sitting in sittings].index(exam_id)
    return standing_of(sittings[: last + 1], rules)


def _sittings_with(store: Store, exam_id: str) -> list[Sitting]:
    """An exam without an id is a baby of its own."""
    with store.transaction(writing=False):
        whose, simulated = store.patient_id(exam_id), store.exam(exam_id).simulated
        return store.sittings(whose, simulated=simulated) or [store.sitting(exam_id)]
