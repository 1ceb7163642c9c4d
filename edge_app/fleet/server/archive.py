"""The collector's SQLite file. Storing a message twice, or late, changes nothing."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from edge_app.fleet.messages import ExamMessage, Held, Refusal, Status, Threshold, Trace, digest
from edge_app.fleet.server import database, health
from edge_app.fleet.server.database import in_utc, now, put
from edge_app.fleet.server.programme.order import Timing
from edge_app.fleet.server.programme.register import Register, timing_of

# So that a faulty unit cannot fill the disk. What it could not deliver is still on the unit.
_SET_ASIDE_EACH_UNIT, _SET_ASIDE_BYTES = 1000, 4096
# Few enough that another program never waits long for the lock.
EXAMS_A_TRANSACTION = 200
# What no amendment, note or mark changes. Whoever knows it all has a copy of the exam.
_RECORDED: dict[str, Any] = {
    **dict.fromkeys(("protocol", "started_at", "simulated", "screening", "outcomes"), True),
    "seconds": True,
    "traces": {"__all__": {"name", "sweeps", "curve"}},
}


class Archive:
    def __init__(self, path: Path, *, create: bool = True, catch_up: bool = True) -> None:
        self.path = path
        self.db = database.connect(path, create=create)
        self.register = Register(self.db)
        self._file = _identity(path)
        # The only changes so far would be a migration's.
        if catch_up or self.db.total_changes:
            try:
                self._catch_up()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        # A log that outlived its file would be played into the one that took the name.
        if self.moved():
            self.empty_log()
        self.db.close()

    def moved(self) -> bool:
        """Whether the path now leads to another file, or to none."""
        return _identity(self.path) != self._file

    def empty_log(self) -> None:
        """Unless someone is reading, the main file then holds everything."""
        usual = f"busy_timeout={1000 * database.BUSY_TIMEOUT_S}"
        for pragma in ("busy_timeout=0", "wal_checkpoint(TRUNCATE)", "shrink_memory", usual):
            with suppress(sqlite3.Error):
                self.db.execute(f"PRAGMA {pragma}")

    @contextmanager
    def transaction(self, *, writing: bool = True) -> Iterator[None]:
        """On leaving it, all is on the disk, and the list of babies is in step."""
        with database.transaction(self.db, self.path, writing=writing):
            yield
            if writing:
                self.register.settle()

    def add_exam(self, exam: ExamMessage, payload: bytes) -> None:
        timing = timing_of(exam, time.time(), health.clock_error_s(self.db, exam.unit))
        self.keep(exam, payload.decode(), timing, now())
        health.seen(self.db, exam.unit, now())

    def keep(self, exam: ExamMessage, message: str, timing: Timing, received_at: str) -> None:
        """An exam stays that of the unit which sent it first."""
        held = self.db.execute("SELECT unit FROM exams WHERE id = ?", [exam.id]).fetchone()
        if held and held[0] != exam.unit:
            self._check_is_copy(exam)
        if not self.lacks(exam.held()):
            return
        origin = {"unit": held[0] if held else timing.unit, "received_at": received_at}
        put(self.db, "exams", _exam_row(exam) | origin)
        put(self.db, "messages", {"exam_id": exam.id, "message": message})
        self.db.execute("DELETE FROM traces WHERE exam_id = ?", [exam.id])
        for position, trace in enumerate(exam.traces):
            key = {"exam_id": exam.id, "position": position, "simulated": exam.simulated}
            put(self.db, "traces", key | _trace_row(trace))
        self.register.file(exam, timing)

    def held(self, exam_id: str) -> Held | None:
        return self.db.execute(
            "SELECT id, voided, amendments, sittings.revision"
            " FROM sittings JOIN exams ON id = exam_id WHERE exam_id = ?",
            [exam_id],
        ).fetchone()

    def lacks(self, theirs: Held) -> bool:
        """Amendments outrank revisions, which follow a clock, and a void is never undone."""
        ours = self.held(theirs[0])
        return ours is None or ours < theirs

    def add_status(self, unit: str, status: Status, *, replayed: bool) -> None:
        health.add_status(self.db, unit, status, replayed=replayed)

    def set_aside(self, unit: str, payload: bytes, reason: str) -> None:
        beginning = payload[:_SET_ASIDE_BYTES].decode(errors="replace").replace("\0", "\ufffd")
        row = {"received_at": now(), "unit": unit, "reason": reason, "bytes": len(payload)}
        put(self.db, "set_aside", row | {"beginning": beginning, "digest": digest(payload)})
        self.db.execute(
            "DELETE FROM set_aside WHERE number IN"
            " (SELECT number FROM set_aside WHERE unit = ? ORDER BY number DESC LIMIT -1 OFFSET ?)",
            [unit, _SET_ASIDE_EACH_UNIT],
        )

    def message(self, exam_id: str) -> ExamMessage | None:
        row = self.db.execute("SELECT message FROM messages WHERE exam_id = ?", [exam_id])
        return next((ExamMessage.model_validate_json(text) for (text,) in row.fetchall()), None)

    def _check_is_copy(self, exam: ExamMessage) -> None:
        """A backup restored on a replacement unit holds exams that are here already."""
        first = self.message(exam.id)
        if first and first.model_dump(include=_RECORDED) != exam.model_dump(include=_RECORDED):
            raise Refusal("An exam with this id came from another unit, and this is no copy of it.")

    def _catch_up(self) -> None:
        """Files what a collector of the first release stored. If cut short, it goes on later."""
        with self.transaction(writing=False):
            behind = self.db.execute(
                "SELECT id, received_at FROM exams LEFT JOIN sittings ON exam_id = id"
                " WHERE sittings.revision IS NOT exams.revision"
                " ORDER BY received_at, (SELECT rowid FROM messages WHERE exam_id = id)"
            ).fetchall()
        arrived_s = 0.0
        for start in range(0, len(behind), EXAMS_A_TRANSACTION):
            with self.transaction():
                for exam_id, received_at in behind[start : start + EXAMS_A_TRANSACTION]:
                    received_s = datetime.fromisoformat(received_at).timestamp()
                    arrived_s = max(received_s, arrived_s + 1e-5)
                    if exam := self.message(exam_id):
                        self.register.file(exam, timing_of(exam, arrived_s, None))


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino


_EXAM_COLUMNS = {
    *("id", "unit", "patient", "protocol", "started_at", "status", "simulated", "seconds"),
    *("screening", "calibrated", "lost_frames", "population", "software_version", "revision"),
}


def _exam_row(exam: ExamMessage) -> dict[str, Any]:
    row = exam.model_dump(include=_EXAM_COLUMNS)
    for ear in ("left", "right"):
        row[f"{ear}_outcome"] = exam.outcomes.get(ear)
        row[f"{ear}_threshold_db"] = _threshold_db([t for t in exam.thresholds if t.ear == ear])
    notes = "\n".join(exam.notes) or None
    return row | {"notes": notes, "started_utc": in_utc(exam.started_at)}


def _threshold_db(found: list[Threshold]) -> float | None:
    """A bare number can stand neither for an audiogram, nor for what may be the other ear's."""
    if len({threshold.frequency_hz for threshold in found}) != 1 or found[0].crossover_risk:
        return None
    return found[0].threshold_db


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
