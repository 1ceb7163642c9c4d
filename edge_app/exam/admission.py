"""Who is examined, with all that the unit knows of them, and whether a screening is due."""

from dataclasses import replace
from pathlib import Path

from edge_app.exam.request import Request
from edge_app.pathway.rules import Rules
from edge_app.pathway.standing import objections
from edge_app.store.standings import standing_now
from edge_app.store.store import Store
from firmware_bridge.simulation import Simulation


def admit(
    request: Request, simulation: Simulation | None, folder: Path
) -> tuple[Request, Simulation | None]:
    """For scripts, where nobody can be asked: a baby that disagrees is kept apart."""
    told = request.patient
    with Store(folder) as store:
        known = store.patients.find(told.id or "", real=simulation is None)
        free_id = store.patients.free_id(told.id or "")
    fitting = [patient for patient in known if not patient.differences(told)]
    remarks = []
    if len(fitting) > 1:
        fitting = [patient for patient in fitting if patient.id == (told.id or "").strip()]
        remarks = [
            "Several patients share this id, and the birth date does not say which is meant."
        ]
    if fitting and not fitting[0].is_surely(told):
        patient = replace(told, id=free_id)
        remarks = [f"Nothing shows that this is the patient known as {fitting[0].id}."]
    elif fitting:
        patient = fitting[0].updated(told)
        if len(known) == 1 and patient.has_id(told.id):
            # A script gets back the id as it gave it.
            patient = replace(patient, id=told.id)
    elif known:
        patient = replace(told, id=free_id)
        remarks = remarks or ["The birth date disagrees with the one known for this id."]
    else:
        patient = told
    if remarks:
        remarks[0] += f" The exam is filed under {patient.id}; `wavefive amend` can move it."
    if patient.gestation_weeks and not patient.birth_date:
        remarks.append("The age is unknown, since the gestation came without a birth date.")
    request = replace(request, patient=patient, remarks=(*request.remarks, *remarks))
    return request, simulation and of_age(simulation, request)


def of_age(simulation: Simulation, request: Request) -> Simulation:
    """The virtual patient takes the patient's age, where that is known."""
    if request.age_weeks is None:
        return simulation
    return replace(simulation, age_weeks=request.age_weeks)


def objections_to(request: Request, store: Store, rules: Rules, *, simulated: bool) -> list[str]:
    """Why this exam would go against the pathway, which speaks only of screenings."""
    if request.protocol.goal != "screen":
        return []
    standing = standing_now(store, request.patient, rules, simulated=simulated)
    # Without an id there is no baby whose other ear could be owed.
    both_ears = request.ear == "both" or not request.patient.id
    return objections(
        standing,
        rules,
        age_weeks=request.age_weeks,
        gestation_weeks=request.patient.gestation_weeks,
        both_ears=both_ears,
    )
