"""A patient's record in words, the same on the screen and on paper."""

from edge_app.analysis.exam_record import Amendment
from edge_app.store.patient import Patient


def in_brief(patient: Patient) -> str:
    born = f"born {patient.birth_date}" if patient.birth_date else None
    return ", ".join(filter(None, [patient.id, patient.name, born])) or "no id"


def amendment(change: Amendment) -> str:
    moved = f"Moved from {change.from_patient or 'no id'} to {change.to_patient}"
    by = f" by {change.by}" if change.by else ""
    what = "VOIDED" if change.kind == "voided" else moved
    return f"{what} on {change.at[:10]}{by}: {change.reason}"
