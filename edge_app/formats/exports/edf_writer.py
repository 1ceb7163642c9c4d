"""The averages as EDF+: a signal for each trace, with its waves and findings as annotations."""

import json
import math
import unicodedata
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from edge_app.analysis.result import Curve, Result
from edge_app.formats.exports import flat

PREFIX = "wavefive "
_LABEL_WIDTH = 16
_RECORD_SECONDS_AT = 244
_STEPS = 2 * 32767
# Beyond this, as beside a huge artefact, the exact curve goes into the annotations too.
_COARSEST_STEP_UV = 0.005


def write_edf(path: Path, result: Result, curves: list[Curve], about: dict[str, Any]) -> None:
    import edfio

    rates_hz = [trace.sample_rate_hz for trace in result.traces]
    seconds = _record_seconds(rates_hz, [len(curve.uv) for curve in curves])
    signals, notes = [], []
    for label, trace, curve in zip(_labels(result), result.traces, curves, strict=True):
        samples = max(round(float(seconds) * trace.sample_rate_hz), len(curve.uv))
        uv = np.pad(curve.uv, (0, samples - len(curve.uv)), "edge")
        low_uv, high_uv = _range_uv(uv)
        # edfio cannot write the record's true length, so it is told 1 s; see below.
        signals.append(
            edfio.EdfSignal(
                uv,
                samples,
                label=label,
                physical_dimension="uV",
                physical_range=(low_uv, high_uv),
                digital_range=(-32767, 32767),
            )
        )
        start_ms = curve.time_ms[0]
        notes += [
            (round((wave.latency_ms - start_ms) / 1000, 7), f"{label}: wave {name}")
            for name, wave in trace.waves.items()
            if wave
        ]
        left_out = {*flat.CURVES, "spectral", "norms"} - {"polarities"}
        findings = trace.model_dump(mode="json", exclude=left_out)
        place = {"signal": len(signals), "start_ms": start_ms, "samples": len(curve.uv)}
        if (step_uv := (high_uv - low_uv) / _STEPS) > _COARSEST_STEP_UV:
            notes.append((0, f"{label}: in steps of {step_uv:.2g} uV, too coarse for a response"))
            findings["curve"] = {"time_ms": curve.time_ms, "uv": curve.uv}
        notes.append((0, PREFIX + json.dumps(place | {"trace": findings})))
    exam = result.exam
    about = about | {"exam": exam and exam.model_dump(mode="json", exclude={"settings", "notes"})}
    notes.append((0, PREFIX + json.dumps(about)))
    if exam and exam.simulated:
        notes.append((0, "SIMULATED"))
    started = datetime.fromisoformat(exam.started_at) if exam else None
    dated = started if started and 1985 <= started.year <= 2084 else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=_ascii((exam and exam.patient) or "X").replace(" ", "_")[:60]),
        recording=edfio.Recording(startdate=dated and dated.date(), equipment_code="wavefive"),
        starttime=dated.time().replace(microsecond=0) if dated else None,
        data_record_duration=1,
        annotations=[edfio.EdfAnnotation(onset_s, None, text) for onset_s, text in notes],
    ).write(path)
    with path.open("r+b") as file:
        file.seek(_RECORD_SECONDS_AT)
        file.write(seconds.encode().ljust(8))


def _record_seconds(rates_hz: list[float], lengths: list[int]) -> str:
    """In the header's eight characters, and a whole number of samples at every rate.

    241 samples at 16 kHz fit only as ".0150625". Where nothing fits, the traces are padded.
    """
    longest_s, rate_hz = max((n / hz, hz) for n, hz in zip(lengths, rates_hz, strict=True))
    texts = [f"{longest_s + extra / rate_hz:.7f}".rstrip("0").rstrip(".") for extra in range(64)]
    texts = [text if len(text) <= 8 else text.lstrip("0")[:8] for text in texts]
    for text in texts:
        if all(abs(float(text) * hz - round(float(text) * hz)) < 1e-6 for hz in rates_hz):
            return text
    return texts[0]


def _range_uv(uv: np.ndarray) -> tuple[float, float]:
    """Just around the values, whatever their offset, in few enough digits for the header."""
    low_uv, high_uv = float(uv.min()), float(uv.max())
    digits = len(str(math.ceil(max(abs(low_uv), abs(high_uv))) + 1))
    per_uv = 10 ** min(max(6 - digits, 0), 3)
    return (math.floor(low_uv * per_uv) - 1) / per_uv, (math.ceil(high_uv * per_uv) + 1) / per_uv


def _labels(result: Result) -> list[str]:
    labels = [_ascii(trace.name)[:_LABEL_WIDTH].strip() for trace in result.traces]
    if len({*labels, "EDF Annotations"}) > len(labels):
        return labels
    return [f"{number} {label}"[:_LABEL_WIDTH].strip() for number, label in enumerate(labels, 1)]


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "_" for c in letters).strip() or "_"
