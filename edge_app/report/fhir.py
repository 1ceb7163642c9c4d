"""A screening as a FHIR R4 bundle. Like all exports but the PDF, it has no name or birth date."""

import json
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edge_app.analysis.exam_record import Exam, is_screening
from edge_app.analysis.result import Result
from edge_app.formats.output import whole_file
from edge_app.pathway.rules import Rules
from edge_app.report import patient_wording, wording
from edge_app.store.database import now
from wavefive_errors import InputError

SUFFIX = ".fhir.json"
_Json = dict[str, Any]

_LOINC, _SNOMED = "http://loinc.org", "http://snomed.info/sct"
_TERMS = "http://terminology.hl7.org/CodeSystem"
_TEST_DATA = {"system": f"{_TERMS}/v3-ActReason", "code": "HTEST", "display": "test health data"}
# From the US National Library of Medicine's newborn screening panel. The meaning of the
# method's answer and the codes of the durations are unverified.
_PANEL, _METHOD, _AUTOMATED_ABR, _RISKS = "54111-0", "54106-0", "LA10387-1", "58232-0"
_EAR = {"left": "54108-6", "right": "54109-4"}
_DURATION = {"left": "73740-3", "right": "73743-7"}
_WHY_NOT = {"left": "73739-5", "right": "73742-9"}
_ANSWERS = {
    "pass": ("Pass", "LA10392-1", "164059009"),
    "refer": ("Refer", "LA10393-9", "183924009"),
    "incomplete": ("Attempted, technical fail", "LA12408-3", "103709008"),
    "not performed": ("Not performed", "LA7304-4", "262008008"),
    "parental refusal": ("Parental refusal", "LA6644-4", "183948000"),
    "medical exclusion": ("Medical exclusion", "LA12409-1", "410534003"),
}


def write_bundle(
    result: Result,
    path: Path,
    rules: Rules,
    next_step: str | None,
    *,
    id_system: str | None,
    replace: bool,
) -> None:
    """`id_system` names the hospital's list of patient ids."""
    exam = result.exam
    assert exam
    if not is_screening(exam):
        raise InputError(
            f"Only a screening can be written as FHIR, and this exam's protocol is "
            f"{exam.protocol}. Use .pdf or .json."
        )
    findings = dict(_findings(result, exam, rules))
    resources = {
        "report": _report(result, exam, next_step, list(findings)),
        **{name: _observation(exam) | finding for name, finding in findings.items()},
        **dict(_parties(exam, id_system)),
    }
    marks = {}
    if exam.simulated:
        tag = {"code": "simulated", "display": wording.SIMULATED}
        marks = {"meta": {"security": [_TEST_DATA], "tag": [tag]}}
    bundle = {
        "resourceType": "Bundle",
        **marks,
        "type": "collection",
        "timestamp": now(),
        "entry": [
            {"fullUrl": _url(exam, name), "resource": resource | {"id": _id(exam, name)} | marks}
            for name, resource in resources.items()
        ],
    }
    with whole_file(path, replace=replace) as temporary:
        temporary.write_text(json.dumps(bundle, indent=2, allow_nan=False) + "\n")


def _report(result: Result, exam: Exam, next_step: str | None, findings: list[str]) -> _Json:
    conclusion = [
        *[wording.SIMULATED] * exam.simulated,
        *[patient_wording.VOIDED] * exam.voided,
        next_step,
        *wording.cautions(result),
        wording.NO_DEVICE,
    ]
    return {
        "resourceType": "DiagnosticReport",
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": _url(exam, "report")}],
        **_common(exam, unfinished="partial"),
        "code": _concept("Newborn hearing screening panel", _PANEL),
        "result": [{"reference": _url(exam, name)} for name in findings],
        "conclusion": "\n".join(filter(None, conclusion)),
    }


def _observation(exam: Exam) -> _Json:
    category = {"system": f"{_TERMS}/observation-category", "code": "procedure"}
    return {
        "resourceType": "Observation",
        **_common(exam, unfinished="preliminary"),
        "category": [{"coding": [category]}],
        "device": {"reference": _url(exam, "device")},
    }


def _common(exam: Exam, *, unfinished: str) -> _Json:
    status = "final" if exam.status == "complete" else unfinished
    if exam.amendments:
        status = "entered-in-error" if exam.voided else "corrected"
    common: _Json = {"status": status, "effectiveDateTime": exam.started_at}
    if (exam.patient or "").strip():
        common["subject"] = {"reference": _url(exam, "patient")}
    if exam.operator:
        common["performer"] = [{"reference": _url(exam, "operator")}]
    return common


def _findings(result: Result, exam: Exam, rules: Rules) -> Iterator[tuple[str, _Json]]:
    if not exam.not_screened:
        method = _concept("Automated auditory brainstem response", _AUTOMATED_ABR)
        yield "method", _coded("Newborn hearing screening method", _METHOD, method)
    for ear, outcome, reason, attempts in wording.ear_verdicts(result):
        answer = _concept(*_ANSWERS[outcome if attempts else "not performed"])
        finding = _coded(f"Newborn hearing screening, {ear} ear", _EAR[ear], answer)
        level = f" The level was {attempts[-1].level_text}." if attempts else ""
        yield ear, finding | {"note": [{"text": reason + level}]}
        if exam.not_screened:
            why = _concept(*_ANSWERS[exam.not_screened])
            yield f"{ear} reason", _coded(f"Reason not performed, {ear} ear", _WHY_NOT[ear], why)
        if seconds := sum(trace.screen.seconds or 0 for trace in attempts if trace.screen):
            time = {"value": round(seconds, 1), "unit": "s", "code": "s"}
            yield (
                f"{ear} duration",
                {
                    "code": _concept(f"Screening duration, {ear} ear", _DURATION[ear]),
                    "valueQuantity": time | {"system": "http://unitsofmeasure.org"},
                },
            )
    for name in exam.risks:
        risk = {"text": rules.risk(name).label}
        yield f"risk {name}", _coded("Hearing loss risk indicators", _RISKS, risk)


def _parties(exam: Exam, id_system: str | None) -> Iterator[tuple[str, _Json]]:
    if patient_id := (exam.patient or "").strip():
        identifier = {"value": patient_id} | ({"system": id_system} if id_system else {})
        yield "patient", {"resourceType": "Patient", "identifier": [identifier]}
    if exam.operator:
        yield "operator", {"resourceType": "Practitioner", "name": [{"text": exam.operator}]}
    device: _Json = {"deviceName": [{"name": "wavefive", "type": "model-name"}]}
    if exam.software_version:
        device["version"] = [{"value": exam.software_version}]
    yield "device", {"resourceType": "Device", **device}


def _coded(text: str, loinc: str, answer: _Json) -> _Json:
    return {"code": _concept(text, loinc), "valueCodeableConcept": answer}


def _concept(text: str, loinc: str, snomed: str | None = None) -> _Json:
    codes = {_LOINC: loinc, _SNOMED: snomed}
    return {"coding": [{"system": s, "code": c} for s, c in codes.items() if c], "text": text}


def _id(exam: Exam, name: str) -> str:
    """The same at every export, so that a correction replaces what was sent before.

    But a moved exam's patient is another person, who must not replace the first.
    """
    whose = exam.patient if name == "patient" else ""
    return str(uuid.uuid5(uuid.NAMESPACE_URL, f"wavefive:{exam.id}/{name}/{whose}"))


def _url(exam: Exam, name: str) -> str:
    return f"urn:uuid:{_id(exam, name)}"
