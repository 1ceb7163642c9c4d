"""The pathway, applied to what this unit has stored."""

from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import Standing, standing_of
from edge_app.store.patient import Patient
from edge_app.store.store import Store


def standing_now(store: Store, patient: Patient, rules: Rules, *, simulated: bool) -> Standing:
    sittings = store.sittings(store.patients.id_for(patient), simulated=simulated)
    return standing_of(sittings, rules, patient.risks)


def standing_after(store: Store, exam_id: str, rules: Rules) -> Standing:
    """Later exams are left out, so that a report says the same whenever it is printed."""
    with store.transaction(writing=False):
        sittings = store.sittings(
            store.patient_id(exam_id), simulated=store.exam(exam_id).simulated
        ) or [store.sitting(exam_id)]
    last = [sitting.exam_id for sitting in sittings].index(exam_id)
    return standing_of(sittings[: last + 1], rules)
