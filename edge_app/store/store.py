"""Exams, with their traces and notes."""

import unicodedata
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from typing import Any, Self

from edge_app.analysis.exam_record import Exam, Note
from edge_app.analysis.result import Result, TraceResult
from edge_app.store.database import Connection, now
from edge_app.store.outbox import Outbox
from edge_app.store.patient import Patient
from edge_app.store.sweeps import KeptSweeps
from edge_app.store.unit_log import UnitLog
from wavefive_errors import InputError

_EXAM_COLUMNS = "id, exam, EXISTS (SELECT 1 FROM outbox WHERE exam_id = exams.id)"


class Store:
    """Each thread opens its own. A change and its outbox row are always one transaction."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._db = Connection(folder)
        self.outbox = Outbox(self._db)
        self.sweeps = KeptSweeps(self._db)
        self.unit_log = UnitLog(self._db)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def transaction(self, *, writing: bool = True) -> AbstractContextManager[None]:
        return self._db.transaction(writing=writing)

    def save(self, result: Result, patient: Patient | None = None, *, from_trace: int = 0) -> None:
        """Add an exam or replace it. `from_trace` skips earlier traces, which have not changed."""
        exam = result.exam
        assert exam is not None, "only an exam can be stored"
        patient = patient or Patient(exam.patient)
        started = exam.started_at[:16].replace("T", " ")
        with self.transaction():
            self._db.rows(
                "INSERT INTO exams VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?) ON CONFLICT (id)"
                " DO UPDATE SET exam = excluded.exam, summary = excluded.summary",
                exam.id,
                exam.started_at,
                exam.patient,
                patient.name,
                patient.birth_date and patient.birth_date.isoformat(),
                patient.sex,
                _searchable(exam.patient, patient.name, exam.protocol, started),
                exam.model_dump_json(exclude={"upload", "notes"}),
                result.model_dump_json(exclude={"exam", "traces"}),
            )
            for position, trace in enumerate(result.traces[from_trace:], from_trace):
                sql = "REPLACE INTO traces VALUES (?, ?, ?)"
                unstated = {"population"} if trace.population is None else None
                self._db.rows(sql, exam.id, position, trace.model_dump_json(exclude=unstated))
            self.outbox.enqueue(exam.id)

    def load(self, exam_id: str) -> Result:
        with self.transaction(writing=False):
            *row, summary = self._row(f"{_EXAM_COLUMNS}, summary", exam_id)
            sql = "SELECT trace FROM traces WHERE exam_id = ? ORDER BY position"
            traces = [TraceResult.model_validate_json(t) for (t,) in self._db.rows(sql, exam_id)]
            parts = {"exam": self._exam(*row), "traces": traces}
        return Result.model_validate_json(summary).model_copy(update=parts)

    def revision(self, exam_id: str) -> int:
        return self._row("revision", exam_id)[0]

    def patient(self, exam_id: str) -> Patient:
        patient_id, name, born, sex = self._row("patient, name, birth_date, sex", exam_id)
        return Patient(patient_id, name, date.fromisoformat(born) if born else None, sex)

    def exams(self, search: str = "", *, limit: int = -1, offset: int = 0) -> list[Exam]:
        """Newest first. `search` is part of a patient id, name, protocol or date.

        It may also be the first 8 or more characters of an exam's id: fewer would match by chance.
        """
        with self.transaction(writing=False):
            rows = self._db.rows(
                f"SELECT {_EXAM_COLUMNS} FROM exams"
                " WHERE instr(search_text, ?1) OR (length(?1) >= 8 AND instr(id, ?1) = 1)"
                " ORDER BY number DESC LIMIT ?2 OFFSET ?3",
                _searchable(search.strip()),
                limit,
                offset,
            )
            return [self._exam(*row) for row in rows]

    def add_note(self, exam_id: str, text: str) -> None:
        with self.transaction():
            self._row("id", exam_id)
            self._db.rows("INSERT INTO notes VALUES (NULL, ?, ?, ?)", exam_id, now(), text)
            self.outbox.enqueue(exam_id)

    def _row(self, columns: str, exam_id: str) -> tuple[Any, ...]:
        rows = self._db.rows(f"SELECT {columns} FROM exams WHERE id = ?", _storable(exam_id))
        if not rows:
            raise InputError(f"There is no exam {exam_id!r}. `wavefive exams` lists them.")
        return rows[0]

    def _exam(self, exam_id: str, exam_json: str, waiting: int) -> Exam:
        sql = "SELECT written_at, text FROM notes WHERE exam_id = ? ORDER BY number"
        notes = [Note(written_at=at, text=text) for at, text in self._db.rows(sql, exam_id)]
        update = {"upload": "waiting" if waiting else "confirmed", "notes": notes}
        return Exam.model_validate_json(exam_json).model_copy(update=update)


def _searchable(*texts: str | None) -> str:
    return unicodedata.normalize("NFKC", _storable("\n".join(filter(None, texts)))).casefold()


def _storable(text: str) -> str:
    """A command line may hold bytes that are no UTF-8."""
    return text.encode(errors="replace").decode()
