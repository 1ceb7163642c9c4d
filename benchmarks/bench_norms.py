"""How the norms and a site's reference treat virtual adults, and virtual patients who are slow."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

from benchmarks.figure import Figure
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import Result
from edge_app.cohort.reference import build_reference
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.formats.exports.writer import export
from edge_app.store.patient import Patient
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import PatientKind, Simulation

_ADULTS, _DELAYED, _IN_REFERENCE = 40, 5, 20


def diagnostic_exam(kind: PatientKind, seed: int, age_weeks: float | None = None) -> Result:
    born = age_weeks and date.today() - timedelta(weeks=age_weeks - 33)
    patient = Patient("P", birth_date=born, gestation_weeks=33) if born else Patient()
    simulation = Simulation(kind, seed, age_weeks=age_weeks)
    with (
        tempfile.TemporaryDirectory() as folder,
        Unit(simulation, folder=Path(folder), sample_rate_hz=8000) as unit,
    ):
        return run_exam(unit, Request(load_protocol("diagnostic"), patient))


def run() -> Iterator[Figure]:
    # Each exam's board is a process of its own.
    with ThreadPoolExecutor(2) as pool:
        adults = list(pool.map(diagnostic_exam, ["adult"] * _ADULTS, range(_ADULTS)))
        delayed = list(pool.map(diagnostic_exam, ["delayed"] * _DELAYED, range(100, 200)))
        mixed = list(pool.map(mixed_exam, range(_ADULTS)))
    flagged, what = _flagged(mixed), "Virtual patients of mixed ages flagged for anything"
    yield Figure(what, "simulated", f"{flagged} of {len(mixed)}", "at most 2", flagged <= 2)
    yield from figures(adults, delayed)


def mixed_exam(number: int) -> Result:
    """From 34 weeks to 50 years, two in three of them under three years."""
    age_weeks = 33 + 2600 ** (number / (_ADULTS - 1))
    return diagnostic_exam("newborn" if age_weeks < 200 else "adult", 300 + number, age_weeks)


def figures(adults: list[Result], delayed: list[Result]) -> Iterator[Figure]:
    flagged = _flagged(adults)
    what = "Virtual adults flagged for anything, either ear or electrode"
    yield Figure(what, "simulated", f"{flagged} of {len(adults)}", "at most 2", flagged <= 2)

    ears = [trace for exam in delayed for trace in exam.traces if not trace.contralateral]
    yield _all_of("`delayed` ears flagged for I-V", ["I-V" in trace.abnormal for trace in ears])

    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.json") for k in range(_IN_REFERENCE)]
        for exam, path in zip(adults, paths, strict=False):
            export(exam, path)
        options = Options(reference=build_reference(paths)[0])
    yield _all_of(
        f"`delayed` ears outside the ellipse of {_IN_REFERENCE} virtual adults",
        [not inside for inside in _inside(delayed, options)],
    )
    inside = _inside(adults[_IN_REFERENCE:], options)
    measured = f"{sum(inside)} of {len(inside)}"
    yield Figure("Other virtual adults' ears inside that ellipse", "simulated", measured)
    others = [analyze([t.to_trace() for t in e.traces], options) for e in adults[_IN_REFERENCE:]]
    measured = f"{_flagged(others)} of {len(others)}"
    yield Figure("Those adults flagged by that reference's norms", "simulated", measured)


def _flagged(exams: list[Result]) -> int:
    return sum(any(trace.abnormal for trace in exam.traces) for exam in exams)


def _inside(exams: list[Result], options: Options) -> list[bool]:
    ears = [t.to_trace() for exam in exams for t in exam.traces if not t.contralateral]
    return [bool(t.template and t.template.inside_ellipse) for t in analyze(ears, options).traces]


def _all_of(what: str, outcomes: list[bool]) -> Figure:
    return Figure(what, "simulated", f"{sum(outcomes)} of {len(outcomes)}", "all", all(outcomes))
