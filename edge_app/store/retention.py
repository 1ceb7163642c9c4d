"""Removes old exams that the collector has, and that no baby's follow-up needs."""

from collections.abc import Iterator
from pathlib import Path

from edge_app.pathway.rules import Rules, load_rules
from edge_app.pathway.standing import Sitting, standing_of
from edge_app.store.counter import LONGEST_REST_DAYS, count_days
from edge_app.store.database import now
from edge_app.store.store import Store


def remove_expired(folder: Path, keep_days: int) -> int:
    """Returns how many went. An exam must be old by the clock and by the store's own count."""
    rules = load_rules(folder)
    with Store(folder) as store:
        db = store.connection
        # Names must not linger in the file's free pages.
        db.rows("PRAGMA secure_delete=ON")
        # One transaction, so that a note cannot put an exam back in the outbox halfway.
        with store.transaction():
            expired: dict[str, str | None] = dict(
                db.rows(
                    "SELECT id, patient_id FROM exams WHERE stored_day < ?"
                    " AND julianday(?) - julianday(started_at) > ?"
                    " AND id NOT IN (SELECT exam_id FROM outbox)",
                    count_days(db) - keep_days - LONGEST_REST_DAYS,
                    now(),
                    keep_days,
                )
            )
            gone = [e for h in _histories(store, expired) for e in _spare(h, expired, rules)]
            for exam_id in gone:
                db.rows("DELETE FROM exams WHERE id = ?", exam_id)
            for patient_id in {expired[exam_id] for exam_id in gone}:
                store.patients.refresh(patient_id)
    return len(gone)


def _histories(store: Store, expired: dict[str, str | None]) -> Iterator[list[Sitting]]:
    """Simulated and real exams never mix, and an exam without an id is a baby of its own."""
    for patient_id in set(filter(None, expired.values())):
        yield from (store.sittings(patient_id, simulated=kind) for kind in (False, True))
    yield from ([store.sitting(exam_id)] for exam_id, whose in expired.items() if not whose)


def _spare(history: list[Sitting], expired: dict[str, str | None], rules: Rules) -> list[str]:
    """What the pathway rests on goes together, or the rest would tell another story."""
    if standing_of(history, rules).open:
        return []
    needed = {s.exam_id for s in history if s.screening or s.risks}
    kept = set() if needed <= expired.keys() else needed
    return [s.exam_id for s in history if s.exam_id in expired and s.exam_id not in kept]
