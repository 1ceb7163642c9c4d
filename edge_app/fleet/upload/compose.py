"""Turns a stored exam into its message, leaving behind all that could name the patient."""

import re
import unicodedata
from datetime import date
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel

from edge_app.analysis.result import Result, TraceResult
from edge_app.fleet import messages
from edge_app.fleet.upload.identity import Identity
from edge_app.settings.fleet import FleetSettings
from edge_app.store.patient import Patient

# 0.1 nV, far below any residual noise.
_CURVE_DECIMALS = 4


def compose(
    result: Result, revision: int, patient: Patient, identity: Identity, settings: FleetSettings
) -> bytes:
    exam = result.exam
    assert exam is not None, "only an exam can be sent"
    patient_id = (exam.patient or "").strip() or None
    if patient_id and not settings.send_patient_id:
        patient_id = identity.pseudonym(patient_id)
    screening = exam.settings.get("protocol", {}).get("goal") == "screen"
    message = messages.ExamMessage(
        version=1,
        unit=identity.unit,
        revision=revision,
        patient=patient_id,
        screening=screening or bool(exam.outcomes),
        traces=[_trace(trace) for trace in result.traces],
        thresholds=[_allowed(found, messages.Threshold) for found in result.thresholds],
        notes=[redact(text, patient) for text in _free_text(result)] if settings.send_notes else [],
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
        patterns.insert(0, re.escape(patient_id))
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
