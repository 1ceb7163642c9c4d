"""The collector's SQLite file. Storing a message twice, or late, changes nothing."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from edge_app.fleet.messages import ExamMessage, Refusal, Status, Trace, digest
from edge_app.fleet.server.schema import APPLICATION_ID, migrations
from edge_app.store.database import StoreError
from wavefive_errors import InputError

# So that a faulty unit cannot fill the disk. What it could not deliver is still on the unit.
_SET_ASIDE_EACH_UNIT, _SET_ASIDE_BYTES = 1000, 4096


class ArchiveBusyError(StoreError):
    """Another program holds the file, for now."""


def check_is_archive(db: sqlite3.Connection, path: Path, *, may_be_empty: bool) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID:
        return
    if not may_be_empty or db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is not a collector's database. Check --db.")


class Archive:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # An absolute path, so that ":memory:" is a file like any other.
            self._db = sqlite3.connect(path.absolute(), timeout=5, isolation_level=None)
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise
        except (OSError, sqlite3.DatabaseError) as error:
            raise InputError(
                f"Cannot use {path} as the database: {error}. Check --db, and that its folder "
                "can be written."
            ) from error

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """On leaving it, all is on the disk."""
        try:
            self._db.execute("BEGIN IMMEDIATE")
            yield
            self._db.execute("COMMIT")
        except sqlite3.DatabaseError as error:
            cause = f"Cannot write {self._path}: {error}."
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise ArchiveBusyError(f"{cause} Close the program that holds it.") from error
            raise StoreError(
                f"{cause} Check its disk. The units keep every exam that is not confirmed."
            ) from error
        finally:
            self._db.rollback()

    def add_exam(self, exam: ExamMessage, payload: bytes) -> None:
        held = self._db.execute("SELECT unit, revision FROM exams WHERE id = ?", [exam.id])
        unit, revision = held.fetchone() or (exam.unit, -1)
        if unit != exam.unit:
            self._check_is_copy(exam)
        elif exam.revision > revision:
            self._replace("exams", _exam_row(exam))
            self._replace("messages", {"exam_id": exam.id, "message": payload.decode()})
            self._db.execute("DELETE FROM traces WHERE exam_id = ?", [exam.id])
            for position, trace in enumerate(exam.traces):
                key = {"exam_id": exam.id, "position": position, "simulated": exam.simulated}
                self._replace("traces", key | _trace_row(trace))
        self._seen(exam.unit, _now())

    def add_status(self, unit: str, status: Status, *, replayed: bool) -> None:
        """A will, or a status that the broker has kept, is no sign of life now."""
        sent_at, old = _utc(status.sent_at), replayed or status.state == "lost"
        self._seen(unit, min(sent_at, _now()) if old else _now())
        self._db.execute("UPDATE units SET state = ? WHERE unit = ?", [status.state, unit])
        self._db.execute(
            "UPDATE units SET software_version = :software_version, calibrated_at = :calibrated_at,"
            " calibration_due = :calibration_due, selftest_passed_at = :selftest_passed_at,"
            " backlog = :backlog, refused = :refused, free_disk_mib = :free_disk_mib,"
            " reported_at = :sent_at"
            " WHERE unit = :unit AND (NOT :old OR coalesce(reported_at, '') < :sent_at)",
            dict(status) | {"unit": unit, "sent_at": sent_at, "old": old},
        )

    def set_aside(self, unit: str, payload: bytes, reason: str) -> None:
        beginning = payload[:_SET_ASIDE_BYTES].decode(errors="replace").replace("\0", "\ufffd")
        row = {"received_at": _now(), "unit": unit, "reason": reason, "bytes": len(payload)}
        self._replace("set_aside", row | {"beginning": beginning, "digest": digest(payload)})
        self._db.execute(
            "DELETE FROM set_aside WHERE number IN"
            " (SELECT number FROM set_aside WHERE unit = ? ORDER BY number DESC LIMIT -1 OFFSET ?)",
            [unit, _SET_ASIDE_EACH_UNIT],
        )

    def _check_is_copy(self, exam: ExamMessage) -> None:
        """A backup restored on a replacement unit sends exams that are here already."""
        held = self._db.execute("SELECT message FROM messages WHERE exam_id = ?", [exam.id])
        first = ExamMessage.model_validate_json(held.fetchone()[0])
        # An older unit sent fewer keys, and pseudonyms depend on the unit's key.
        local = {"unit", "patient", "aliases", "lookup", "amendments", "series", "sequence"}
        theirs = first.model_dump(exclude=local, exclude_unset=True)
        if not _holds(exam.model_dump(), theirs) or exam.voided != first.voided:
            raise Refusal("An exam with this id came from another unit, which alone may change it.")

    def _seen(self, unit: str, at: str) -> None:
        self._db.execute(
            "INSERT INTO units (unit, last_seen_at) VALUES (?, ?) ON CONFLICT DO UPDATE"
            " SET last_seen_at = max(last_seen_at, excluded.last_seen_at)",
            [unit, at],
        )

    def _replace(self, table: str, row: dict[str, Any]) -> None:
        marks = ", ".join("?" * len(row))
        sql = f"REPLACE INTO {table} ({', '.join(row)}) VALUES ({marks})"
        self._db.execute(sql, list(row.values()))

    def _prepare(self) -> None:
        check_is_archive(self._db, self._path, may_be_empty=True)
        for pragma in (f"application_id={APPLICATION_ID}", "journal_mode=WAL", "synchronous=FULL"):
            self._db.execute(f"PRAGMA {pragma}")
        db = Database(self._db, execute_plugins=False)
        if migrations.pending(db):
            migrations.apply(db)


def _holds(whole: Any, part: Any) -> bool:
    if isinstance(whole, dict) and isinstance(part, dict):
        return all(key in whole and _holds(whole[key], item) for key, item in part.items())
    if isinstance(whole, list) and isinstance(part, list):
        return len(whole) == len(part) and all(map(_holds, whole, part))
    return bool(whole == part)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _utc(time: str) -> str:
    return datetime.fromisoformat(time).astimezone(UTC).isoformat(timespec="seconds")


_EXAM_COLUMNS = {
    *("id", "unit", "patient", "protocol", "started_at", "status", "simulated", "seconds"),
    *("screening", "calibrated", "lost_frames", "population", "software_version", "revision"),
}


def _exam_row(exam: ExamMessage) -> dict[str, Any]:
    row = exam.model_dump(include=_EXAM_COLUMNS)
    for ear in ("left", "right"):
        row[f"{ear}_outcome"] = exam.outcomes.get(ear)
        found = (t.threshold_db for t in exam.thresholds if t.ear == ear)
        row[f"{ear}_threshold_db"] = next(found, None)
    notes = "\n".join(exam.notes) or None
    return row | {"notes": notes, "started_utc": _utc(exam.started_at), "received_at": _now()}


_TRACE_COLUMNS = {
    *("name", "ear", "side", "stimulus", "level_db", "level_scale", "sweeps", "rejected"),
    *("residual_noise_nv", "response", "marked_by_operator"),
}


def _trace_row(trace: Trace) -> dict[str, Any]:
    row = trace.model_dump(include=_TRACE_COLUMNS) | {"abnormal": ", ".join(trace.abnormal)}
    if trace.screen:
        row |= {"outcome": trace.screen.outcome, "reason": trace.screen.reason}
    for name, wave in trace.waves.items():
        if wave:
            row[f"wave_{name.lower()}_ms"] = round(wave.latency_ms, 3)
            row[f"wave_{name.lower()}_uv"] = round(wave.amplitude_uv, 4)
    return row
