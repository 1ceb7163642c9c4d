"""Turns a stored exam into its message, leaving behind all that could name the patient."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import reduce
from typing import Any, NamedTuple, get_args

import numpy as np
from pydantic import BaseModel

from edge_app.analysis import whose_ear
from edge_app.analysis.exam_record import is_screening
from edge_app.analysis.result import Result, TraceResult
from edge_app.analysis.rulings import log_of, series_name
from edge_app.fleet import messages
from edge_app.fleet.upload.identity import Identity
from edge_app.settings.fleet import FleetSettings
from edge_app.store import exam_times
from edge_app.store.counter import Place
from edge_app.store.patient import Patient, key_of
from edge_app.store.patients import Spellings
from edge_app.store.store import Store

# 0.1 nV, far below any residual noise.
_CURVE_DECIMALS = 4


class Filing(NamedTuple):
    """What the store knows of an exam beside its result. `former` has one for each amendment."""

    spellings: Spellings
    former: Sequence[Patient] = ()
    place: Place | None = None
    bounds_s: tuple[float | None, float | None] = (None, None)


def filing_of(store: Store, exam_id: str) -> Filing:
    spellings = store.patients.spellings(exam_id)
    bounds_s = exam_times.bounds_s(store.connection, exam_id)
    return Filing(spellings, store.former_patients(exam_id), store.place(exam_id), bounds_s)


def compose(
    result: Result,
    revision: int,
    patient: Patient,
    identity: Identity,
    settings: FleetSettings,
    filing: Filing | None = None,
) -> bytes:
    exam = result.exam
    assert exam is not None, "only an exam can be sent"
    filing = filing or Filing(Spellings((exam.patient or "").strip(), []))
    spellings, former, place, (not_before_s, not_after_s) = filing

    def named(patient_id: str) -> str:
        return patient_id if settings.send_patient_id else identity.pseudonym(patient_id)

    def told(text: str | None) -> str | None:
        return reduce(redact, [patient, *former], text) if text and settings.send_notes else None

    amendments = [
        messages.Amendment(
            kind=change.kind,
            at=change.at,
            by=change.by,
            reason=told(change.reason),
            from_patient=named(before.id) if before.id else None,
        )
        for change, before in zip(exam.amendments, former, strict=True)
    ]
    overrules = [
        messages.Overrule(
            **entry.model_dump(include={"of", "to", "level_db", "at", "by"}),
            trace=trace.name,
            series=series_name(trace),
            level_scale=trace.level_scale,
            reason=told(entry.reason),
        )
        for entry, trace in log_of(result.traces)
    ]
    message = messages.ExamMessage(
        version=1,
        unit=identity.unit,
        revision=revision,
        patient=named(spellings.own) if spellings.own else None,
        aliases=[named(other) for other in spellings.others],
        lookup=named(key_of(spellings.own)) if spellings.own else None,
        age_weeks=None if exam.age_weeks is None else math.floor(exam.age_weeks),
        screening=is_screening(exam),
        traces=[_trace(trace) for trace in result.traces],
        thresholds=[_allowed(found, messages.Threshold) for found in result.thresholds],
        notes=[note for text in _free_text(result) if (note := told(text))],
        override_reason=told(exam.override_reason),
        amendments=amendments,
        overrules=overrules,
        series=place.series if place else None,
        sequence=place.sequence if place else None,
        not_before_s=not_before_s,
        not_after_s=not_after_s,
        **_allowed(exam, messages.Facts),
    )
    payload = message.model_dump_json().encode()
    if len(payload) > messages.LARGEST_MESSAGE_BYTES:
        # The findings must arrive even when a long protocol's curves cannot.
        bare = [trace.model_copy(update={"curve": None}) for trace in message.traces]
        payload = message.model_copy(update={"traces": bare}).model_dump_json().encode()
    if len(payload) > messages.LARGEST_MESSAGE_BYTES:
        raise messages.Refusal(
            f"Even without curves the message has {len(payload):,} bytes; the limit is 1 MiB."
        )
    return payload


def redact(text: str, patient: Patient) -> str:
    """Takes out the patient's id, name and birth date, as far as they are spelt as entered."""
    words = re.findall(r"\w+", unicodedata.normalize("NFC", patient.name or ""))
    # Chinese and Japanese put no space around a name.
    patterns = [
        word if unicodedata.east_asian_width(word[0]) == "W" else rf"\b{word}\b" for word in words
    ]
    if patient.birth_date:
        patterns.insert(0, _written_date(patient.birth_date))
    if patient_id := unicodedata.normalize("NFC", patient.id or "").strip():
        patterns[:0] = map(re.escape, (patient_id, key_of(patient_id)))
    if not patterns:
        return text
    return re.sub("|".join(patterns), "[…]", unicodedata.normalize("NFC", text), flags=re.I)


def _written_date(born: date) -> str:
    day, year = f"0?{born.day}(?:st|nd|rd|th)?", f"(?:{born.year // 100})?{born:%y}"
    month = rf"(?:0?{born.month}|{born:%b}\w*)"
    orders = ((year, month, day), (day, month, year), (month, day, year))
    return r"(?<!\d)(?:" + "|".join(r"[-./, ]*".join(order) for order in orders) + r")(?!\d)"


def _free_text(result: Result) -> list[str]:
    """Warnings count too: they can quote a file's path."""
    assert result.exam is not None
    texts = [
        *(f"{note.written_at}: {note.text}" for note in result.exam.notes),
        result.exam.stopped_because,
        *result.exam.warnings,
        *result.warnings,
        *(f"{trace.name}: {note}" for trace in result.traces for note in trace.notes),
    ]
    return [text for text in texts if text]


def _trace(trace: TraceResult) -> messages.Trace:
    curve = None
    if trace.curve and trace.curve.uv:
        curve = messages.Curve(
            start_ms=trace.curve.time_ms[0],
            end_ms=trace.curve.time_ms[-1],
            uv=np.round(trace.curve.uv, _CURVE_DECIMALS).tolist(),
        )
    return messages.Trace(
        marked_by_operator=trace.automatic_waves is not None,
        curve=curve,
        crossover_risk=whose_ear.NOTE in trace.notes,
        **_allowed(trace, messages.Findings),
    )


def _allowed(record: BaseModel, part: type[messages.Part]) -> Any:
    """The fields of `record` that `part` lists, at every depth. An optional one may be missing."""
    return {
        name: _copy(getattr(record, name), field.annotation)
        for name, field in part.model_fields.items()
        if field.is_required() or hasattr(record, name)
    }


def _copy(value: Any, annotation: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copy(item, annotation) for key, item in value.items()}
    if isinstance(value, BaseModel):
        while not isinstance(annotation, type):
            annotation = [inner for inner in get_args(annotation) if inner is not type(None)][-1]
        return _allowed(value, annotation)
    return value
