"""The exams whose latest revision the collector has yet to confirm."""

import fcntl
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from edge_app.store.database import Connection


class Waiting(NamedTuple):
    """`refusal` is the collector's reason, if it has set this revision aside."""

    exam_id: str
    revision: int
    refusal: str | None


class Outbox:
    def __init__(self, connection: Connection) -> None:
        self._db = connection
        self._running = connection.folder / "running"

    def count(self) -> int:
        return self._db.rows("SELECT count(*) FROM outbox")[0][0]

    def count_refused(self) -> int:
        return self._db.rows("SELECT count(refusal) FROM outbox")[0][0]

    def waiting(self, limit: int = -1) -> list[Waiting]:
        """Oldest first, refused ones last, and none that is being recorded."""
        rows = self._db.rows(
            "SELECT exam_id, revision, refusal FROM outbox"
            " ORDER BY refusal IS NOT NULL, rowid LIMIT ?",
            limit,
        )
        return [Waiting(*row) for row in rows if not self.is_running(row[0])]

    def enqueue(self, exam_id: str) -> None:
        """Make a new revision. Call it inside the transaction that changes the exam.

        Revisions keep up with the clock, so that a change made after restoring a backup
        outranks those that the backup missed.
        """
        sql = "UPDATE exams SET revision = max(revision + 1, ?) WHERE id = ?"
        self._db.rows(sql, int(time.time()), exam_id)
        self._db.rows(
            "REPLACE INTO outbox SELECT id, revision, NULL FROM exams WHERE id = ?", exam_id
        )

    def enqueue_all(self) -> None:
        """For a collector that has lost its data. The revisions stay as they are."""
        self._db.rows("INSERT OR IGNORE INTO outbox SELECT id, revision, NULL FROM exams")

    def enqueue_again(self, exam_ids: list[str]) -> None:
        """In the order of recording, and with the revisions as they are."""
        self._db.rows(
            "INSERT OR IGNORE INTO outbox SELECT id, revision, NULL FROM exams"
            " WHERE id IN (SELECT value FROM json_each(?)) ORDER BY number",
            json.dumps(exam_ids),
        )

    def confirmed(self, after_id: str, limit: int) -> list[tuple[str, bool, int, int]]:
        """By id: each one's id, whether it is void, its number of amendments and its revision."""
        rows = self._db.rows(
            "SELECT id, voided, (SELECT count(*) FROM amendments WHERE exam_id = id), revision"
            " FROM exams WHERE id > ? AND id NOT IN (SELECT exam_id FROM outbox)"
            " ORDER BY id LIMIT ?",
            after_id,
            limit,
        )
        return [(exam_id, bool(voided), n, revision) for exam_id, voided, n, revision in rows]

    def confirm(self, exam_id: str, revision: int) -> None:
        """A receipt for an older revision leaves the newer one waiting."""
        self._db.rows("DELETE FROM outbox WHERE exam_id = ? AND revision = ?", exam_id, revision)

    def refuse(self, exam_id: str, revision: int, reason: str) -> None:
        sql = "UPDATE outbox SET refusal = ? WHERE exam_id = ? AND revision = ?"
        self._db.rows(sql, reason, exam_id, revision)

    def refusal(self, exam_id: str) -> str | None:
        rows = self._db.rows("SELECT refusal FROM outbox WHERE exam_id = ?", exam_id)
        return rows[0][0] if rows else None

    @contextmanager
    def held_back(self, exam_id: str) -> Iterator[None]:
        """Mark an exam as being recorded. The kernel lifts the mark if the program dies."""
        path = self._running / exam_id
        with self._db.explained():
            self._running.mkdir(exist_ok=True)
            lock = path.open("a")
        with lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                yield
            finally:
                path.unlink(missing_ok=True)

    def is_running(self, exam_id: str) -> bool:
        try:
            with (self._running / exam_id).open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False
