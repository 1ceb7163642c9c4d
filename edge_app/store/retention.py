"""Removes old exams that the collector has."""

from contextlib import closing
from pathlib import Path

from edge_app.store.database import Connection, now


def remove_expired(folder: Path, keep_days: int) -> int:
    """Returns how many went. An exam that waits for upload stays, however old it is."""
    with closing(Connection(folder)) as db:
        # Names must not linger in the file's free pages.
        db.rows("PRAGMA secure_delete=ON")
        # One statement, so that a note cannot put an exam back in the outbox halfway.
        removed = db.rows(
            "DELETE FROM exams WHERE julianday(?) - julianday(started_at) > ?"
            " AND id NOT IN (SELECT exam_id FROM outbox) RETURNING id",
            now(),
            keep_days,
        )
    return len(removed)
