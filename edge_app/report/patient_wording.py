"""A patient's record in words, the same on the screen and on paper."""

from edge_app.analysis.exam_record import Amendment, Exam, is_screening
from edge_app.pathway.rules import Rules, load_rules
from edge_app.pathway.standing import Standing
from edge_app.store.patient import Patient
from edge_app.store.standings import standing_after
from edge_app.store.store import Store

VOIDED = "VOIDED: this exam counts for nothing."


def in_brief(patient: Patient) -> str:
    born = f"born {patient.birth_date}" if patient.birth_date else None
    return ", ".join(filter(None, [patient.id, patient.name, born])) or "no id"


def weeks(number: float) -> str:
    whole, days = divmod(round(number * 7), 7)
    return f"{whole}+{days} weeks" if days else f"{whole} weeks"


def risks(patient: Patient, rules: Rules) -> str:
    return ", ".join(rules.risk(name).label for name in patient.risks)


def _sentence(words: str) -> str:
    return words + "." * (not words.endswith((".", "!", "?")))


def amendment(change: Amendment) -> str:
    moved = f"Moved from {change.from_patient or 'no id'} to {change.to_patient}"
    by = f" by {change.by}" if change.by else ""
    what = "VOIDED" if change.kind == "voided" else moved
    return f"{what} on {change.at[:10]}{by}: {_sentence(change.reason)}"


def departures(exam: Exam) -> list[str]:
    """What was changed since the exam, the latest first, and why it left the pathway."""
    return [
        *map(amendment, reversed(exam.amendments)),
        *[f"Not screened: {exam.not_screened}."] * bool(exam.not_screened),
        *[f"Screened against the pathway because: {_sentence(exam.override_reason or '')}"]
        * bool(exam.override_reason),
    ]


def outcome(exam: Exam) -> str:
    """In a few words, for a list."""
    parts = [f"{ear} {found.upper()}" for ear, found in exam.outcomes.items()]
    if exam.not_screened:
        parts.append(f"not screened ({exam.not_screened})")
    elif not parts or exam.status != "complete":
        parts.append(exam.status)
    return "VOIDED: " * exam.voided + ", ".join(parts)


def advice(standing: Standing) -> str:
    return f"{standing.reason} {standing.next_step}"


def next_step(store: Store, exam: Exam) -> str | None:
    """What a screening means for its baby, in the light of the earlier ones."""
    if exam.voided or not is_screening(exam):
        return None
    return advice(standing_after(store, exam.id, load_rules(store.folder)))
