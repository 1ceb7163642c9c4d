"""Where groups differ: in features, and along their curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from math import comb
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge_app.analysis.base_model import Record
from edge_app.cohort import stats
from edge_app.cohort.curves import CURVE_KINDS, CurveKind
from edge_app.cohort.features import FeatureTable, feature_table, table_of
from edge_app.cohort.progress import Progress, quietly
from edge_app.cohort.sheet import SEXES, Sex, listed, read_sheet
from edge_app.cohort.subjects import Cohort, load_cohort
from edge_app.condition import Population
from wavefive_errors import InputError

PERMUTATIONS = 1000


class FeatureTest(Record):
    """`u` is the smaller U. `effect_size` is rank-biserial: 1 if the first group is all higher."""

    feature: str
    groups: tuple[str, str]
    sex: Sex | None
    n: tuple[int, int]
    medians: tuple[float, float]
    u: float
    effect_size: float
    p: float
    p_adjusted: float


class Span(Record):
    """Every point of it has p < 0.05. `p_adjusted` allows for every point that was tested."""

    trace: str
    curve: CurveKind
    groups: tuple[str, str]
    sex: Sex | None
    from_ms: float
    to_ms: float
    higher: str
    p_adjusted: float


class _Contrast(NamedTuple):
    groups: tuple[str, str]
    sex: Sex | None
    first: np.ndarray
    second: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """A plain table of features has no `cohort`, and so no curves and no spans."""

    table: FeatureTable
    tests: list[FeatureTest]
    cohort: Cohort | None = None
    spans: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def correlations(self, strongest: int | None = None) -> tuple[list[str], np.ndarray]:
        """The features tested, or those of lowest p, and Pearson's r between them in everyone."""
        tests = sorted(self.tests, key=lambda test: test.p) if strongest else self.tests
        names = list(dict.fromkeys(test.feature for test in tests))[:strongest]
        values = np.reshape([self.table.features[n] for n in names], (-1, len(self.table.groups)))
        return names, stats.correlations(values.T)

    def to_dict(self, *, curves: bool = False) -> dict[str, Any]:
        """As `cohort compare --json` prints it."""
        names, r = self.correlations()
        rounded = [[None if math.isnan(x) else x for x in row] for row in r.round(4).tolist()]
        return {
            "tests": [test.model_dump(mode="json") for test in self.tests],
            "spans": [span.model_dump(mode="json") for span in self.spans],
            "correlations": {"features": names, "r": rounded},
            "medians": _medians(self.cohort) if curves and self.cohort else None,
            "warnings": self.warnings,
        }


def compare(
    subjects: Cohort | Path | str,
    *,
    by: str = "group",
    traces: Sequence[str] = (),
    population: Population | None = None,
    ignore_sex: bool = False,
    permutations: int = PERMUTATIONS,
    seed: int = 0,
    progress: Progress = quietly,
) -> Comparison:
    """Every pair of groups, within each sex. A path is a manifest or any table of features.

    `by`, `traces` and `population` say how to read a path, as in `load_cohort`.
    """
    if not isinstance(subjects, Cohort):
        sheet = read_sheet(Path(subjects), by)
        if not sheet.has("file", "subject"):
            if traces or population:
                raise InputError(f"{subjects} is no manifest. Leave out --trace and --population.")
            table = table_of(sheet, by)
            warnings = list(table.warnings)
            tests = _tests(table, _contrasts(table, ignore_sex, warnings), warnings)
            return Comparison(table, tests, warnings=warnings)
        subjects = load_cohort(
            subjects, by=by, traces=traces, population=population, progress=progress
        )
    subjects.check_fit_for_tests()
    table = feature_table(subjects, progress=progress)
    warnings = list(table.warnings)
    contrasts = _contrasts(table, ignore_sex, warnings)
    spans = _spans(subjects, contrasts, permutations, np.random.default_rng(seed), progress)
    tests = _tests(table, contrasts, warnings)
    return Comparison(table, tests, subjects, sorted(spans, key=lambda s: s.p_adjusted), warnings)


def _contrasts(table: FeatureTable, ignore_sex: bool, warnings: list[str]) -> list[_Contrast]:
    groups, sexes = np.array(table.groups), np.array([sex or "" for sex in table.sexes])
    by_sex = not ignore_sex and any(sexes) and not {"female", "male"} <= set(table.groups)
    if by_sex and "" in sexes:
        warnings.append(
            f"{np.sum(sexes == '')} subjects have no sex, and are left out of the tests within "
            "each sex. --ignore-sex tests everyone together."
        )
    contrasts = []
    for pair in combinations(dict.fromkeys(table.groups), 2):
        cells = {s: [np.flatnonzero((groups == g) & (sexes == s)) for g in pair] for s in SEXES}
        within = [_Contrast(pair, s, *rows) for s, rows in cells.items() if all(map(len, rows))]
        if by_sex and not within:
            warnings.append(f"{listed(pair)} have no sex in common, and are compared regardless.")
        elif by_sex:
            warnings += [
                f"Only one of {listed(pair)} has {sex} subjects, so they are not compared."
                for sex, rows in cells.items()
                if sum(map(bool, map(len, rows))) == 1
            ]
        pooled = _Contrast(pair, None, *(np.flatnonzero(groups == g) for g in pair))
        contrasts += within if by_sex and within else [pooled]
    warnings += filter(None, map(_too_small, contrasts))
    return contrasts


def _too_small(contrast: _Contrast) -> str | None:
    """Silence from a test that could not have spoken must not read as "no difference"."""
    groups, sex, first, second = contrast
    if 2 / comb(len(first) + len(second), len(first)) < stats.ALPHA:
        return None
    remedy = "--ignore-sex tests everyone together." if sex else "Add subjects."
    return (
        f"{listed(groups)} have only {len(first)} and {len(second)} {sex + ' ' if sex else ''}"
        f"subjects, too few for any difference to reach p < {stats.ALPHA}. {remedy}"
    )


def _tests(
    table: FeatureTable, contrasts: list[_Contrast], warnings: list[str]
) -> list[FeatureTest]:
    found: list[dict[str, Any]] = []
    for feature, values in table.features.items():
        for groups, sex, *rows in contrasts:
            a, b = (values[r][np.isfinite(values[r])] for r in rows)
            if not (len(a) and len(b)):
                continue
            excess, p = (x.item() for x in stats.rank_sum(a[:, None], b[:, None]))
            half = len(a) * len(b) / 2
            found.append(
                {"feature": feature, "groups": groups, "sex": sex, "n": (len(a), len(b)), "p": p}
                | {"u": half - abs(excess), "effect_size": excess / half}
                | {"medians": (np.median(a), np.median(b))}
            )
    tested = {test["feature"] for test in found}
    if lopsided := [
        n for n, v in table.features.items() if n not in tested and np.isfinite(v).any()
    ]:
        warnings.append(f"Not tested, since one side has no value of them: {listed(lopsided)}.")
    adjusted = stats.holm(np.array([test["p"] for test in found]))
    return [FeatureTest(**test, p_adjusted=p) for test, p in zip(found, adjusted, strict=True)]


def _spans(
    cohort: Cohort,
    contrasts: list[_Contrast],
    permutations: int,
    random: np.random.Generator,
    progress: Progress,
) -> Iterator[Span]:
    curves, names = cohort.curves, cohort.curves.layout.curve_names
    # Each contrast gets its share of the 5 %, and so needs as many more shuffles to reach it.
    permutations = max(permutations, 40 * len(contrasts))
    for groups, sex, first, second in contrasts:
        what = " ".join(filter(None, [f"Spans, {groups[0]} against {groups[1]}", sex]))
        spans, p = curves.point_tests(np.concatenate([first, second])).corrected_spans(
            first, permutations, random, partial(progress, what)
        )
        for curve, start, stop, sign, p_within in zip(*spans, p, strict=True):
            yield Span(
                trace=names[curve % len(names)],
                curve=CURVE_KINDS[curve // len(names)],
                groups=groups,
                sex=sex,
                from_ms=round(curves.time_ms[start], 3),
                to_ms=round(curves.time_ms[stop - 1], 3),
                higher=groups[int(sign < 0)],
                p_adjusted=min(p_within * len(contrasts), 1),
            )


def _medians(cohort: Cohort) -> dict[str, Any]:
    curves = [
        {"trace": name, "curve": kind, "group": group, "uv": uv.tolist()}
        for group in cohort.groups
        for kind in CURVE_KINDS
        for name, uv in zip(
            cohort.curves.layout.curve_names,
            cohort.curves.median_uv(kind, cohort.rows_of(group)),
            strict=True,
        )
    ]
    return {"time_ms": cohort.curves.time_ms.tolist(), "curves": curves}
