"""How the norms and a site's reference treat virtual patients, healthy or slow."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.virtual_series import diagnostic_traces
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import Result
from edge_app.cohort.reference import build_reference
from edge_app.formats.exports.writer import export

_ADULTS, _DELAYED, _IN_REFERENCE = 40, 10, 20


def run() -> Iterator[Figure]:
    # From 34 weeks since conception to 50 years; two in three are under three years.
    ages_weeks = [33 + 2600 ** (k / (_ADULTS - 1)) for k in range(_ADULTS)]
    mixed = [
        analyze(diagnostic_traces("newborn" if weeks < 200 else "adult", seed, weeks))
        for seed, weeks in enumerate(ages_weeks, 400)
    ]
    flagged, what = _flagged(mixed), "Virtual patients of mixed ages flagged for anything"
    yield Figure(what, "simulated", f"{flagged} of {len(mixed)}", "at most 2", flagged <= 2)
    adults = [analyze(diagnostic_traces("adult", seed)) for seed in range(_ADULTS)]
    delayed = [analyze(diagnostic_traces("delayed", 100 + seed)) for seed in range(_DELAYED)]
    yield from figures(adults, delayed)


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
