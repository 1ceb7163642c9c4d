"""Exams, with their traces and notes."""

import json
import unicodedata
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from edge_app.analysis.exam_record import Amendment, Exam, Note, is_screening
from edge_app.analysis.result import Result, TraceResult
from edge_app.pathway.standing import Sitting
from edge_app.store import exam_times
from edge_app.store.counter import Place, count_days, next_place
from edge_app.store.database import Connection, now
from edge_app.store.outbox import Outbox
from edge_app.store.patient import Patient
from edge_app.store.patients import DETAILS, Patients, details_of, patient_from
from edge_app.store.sweeps import KeptSweeps
from edge_app.store.unit_log import UnitLog
from wavefive_errors import InputError

_EXAM_COLUMNS = (
    f"id, exam, EXISTS (SELECT 1 FROM outbox WHERE exam_id = exams.id), voided, patient, {DETAILS}"
)


class Store:
    """Each thread opens its own. A change and its outbox row are always one transaction."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._db = self.connection = Connection(folder)
        self.patients = Patients(self._db)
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
        exam_json = exam.model_dump_json(exclude={"upload", "notes", "voided", "amendments"})
        summary = result.model_dump_json(exclude={"exam", "traces"})
        with self.transaction():
            sql = "UPDATE exams SET exam = ?, summary = ? WHERE id = ? RETURNING id"
            if not self._db.rows(sql, exam_json, summary, exam.id):
                self._add(exam, patient or Patient(), exam_json, summary)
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

    def exam(self, exam_id: str) -> Exam:
        return self._exam(*self._row(_EXAM_COLUMNS, exam_id))

    def place(self, exam_id: str) -> Place:
        return Place(*self._row("series, sequence", exam_id))

    def patient(self, exam_id: str) -> Patient:
        """As known at this exam."""
        return patient_from(*self._row(f"patient, {DETAILS}", exam_id))

    def patient_id(self, exam_id: str) -> str | None:
        """The record that the exam belongs to. An old exam may spell the id otherwise."""
        return self._row("patient_id", exam_id)[0]

    def former_patients(self, exam_id: str) -> list[Patient]:
        """Whose the exam was before each of its amendments, by the id that was sent."""
        sql = "SELECT from_sent_as, from_details FROM amendments WHERE exam_id = ? ORDER BY number"
        return [patient_from(id_, *json.loads(row)) for id_, row in self._db.rows(sql, exam_id)]

    def history(self, patient_id: str | None) -> list[Exam]:
        """Oldest first, in the order of recording whatever the clock said."""
        sql = f"SELECT series, sequence, {_EXAM_COLUMNS} FROM exams WHERE patient_id = ?"
        with self.transaction(writing=False):
            rows = self._db.rows(f"{sql} ORDER BY number", patient_id)
            # A restore sorts exams by the clock, which stands only between two series.
            waiting = sorted(rows, key=lambda row: row[1])
            exams = []
            for series, *_ in rows:
                waiting.remove(row := next(row for row in waiting if row[0] == series))
                exams.append(self._exam(*row[2:]))
        return exams

    def sittings(self, patient_id: str | None, *, simulated: bool) -> list[Sitting]:
        """A patient's history for the pathway. Simulated and real exams never mix."""
        return [self._sitting(e) for e in self.history(patient_id) if e.simulated == simulated]

    def sitting(self, exam_id: str) -> Sitting:
        return self._sitting(self.exam(exam_id))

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

    def _add(self, exam: Exam, patient: Patient, exam_json: str, summary: str) -> None:
        patient = replace(patient, id=exam.patient).updated(Patient(risks=tuple(exam.risks)))
        patient_id = self.patients.id_for(patient, real=not exam.simulated)
        values = (
            *(exam.id, exam.started_at, search_text(exam, patient), 0, exam_json, summary),
            *(exam.patient, patient_id, self.patients.sent_as(patient_id), *details_of(patient)),
            *(*next_place(self._db), count_days(self._db)),
        )
        self._db.rows(
            "INSERT INTO exams (id, started_at, search_text, revision, exam, summary, patient,"
            f" patient_id, sent_as, {DETAILS}, series, sequence, stored_day)"
            f" VALUES ({', '.join('?' * len(values))})",
            *values,
        )
        exam_times.begin(self._db, exam.id)
        self.patients.refresh(patient_id)

    def _exam(self, exam_id: str, exam_json: str, waiting: int, voided: int, *whose: Any) -> Exam:
        exam, patient = Exam.model_validate_json(exam_json), patient_from(*whose)
        sql = "SELECT written_at, text FROM notes WHERE exam_id = ? ORDER BY number"
        notes = [Note(written_at=at, text=text) for at, text in self._db.rows(sql, exam_id)]
        rows = self._db.rows(
            "SELECT kind, at, operator, reason, from_patient, to_patient FROM amendments"
            " WHERE exam_id = ? ORDER BY number",
            exam_id,
        )
        changes = [Amendment(**dict(zip(Amendment.model_fields, r, strict=True))) for r in rows]
        update: dict[str, Any] = {
            "upload": "waiting" if waiting else "confirmed",
            "notes": notes,
            "voided": bool(voided),
            "amendments": changes,
            "patient": patient.id,
            "risks": list(patient.risks),
        }
        if exam.age_weeks is None or any(change.kind == "moved" for change in changes):
            update["age_weeks"] = None
            with suppress(ValueError):  # one damaged date must not hide every exam
                update["age_weeks"] = patient.age_weeks(date.fromisoformat(exam.started_at[:10]))
        return exam.model_copy(update=update)

    def _sitting(self, exam: Exam) -> Sitting:
        [(level_nhl_db,)] = self._db.rows(
            "SELECT max(coalesce(json_extract(trace, '$.level_nhl_db'),"
            " json_extract(trace, '$.level_db'))) FROM traces"
            " WHERE exam_id = ? AND json_extract(trace, '$.screen.outcome') = 'pass'",
            exam.id,
        )
        return Sitting(
            exam_id=exam.id,
            at=exam.started_at,
            screening=is_screening(exam),
            outcomes=exam.outcomes,
            voided=exam.voided,
            level_nhl_db=level_nhl_db,
            age_weeks=exam.age_weeks,
            risks=tuple(exam.risks),
            not_screened=exam.not_screened,
        )


def search_text(exam: Exam, patient: Patient) -> str:
    """A moved exam is still found by the id that it had."""
    former = [change.from_patient for change in exam.amendments]
    started = exam.started_at[:16].replace("T", " ")
    return _searchable(patient.id, patient.name, exam.protocol, started, *former)


def _searchable(*texts: str | None) -> str:
    return unicodedata.normalize("NFKC", _storable("\n".join(filter(None, texts)))).casefold()


def _storable(text: str) -> str:
    """A command line may hold bytes that are no UTF-8."""
    return text.encode(errors="replace").decode()
