"""Trait spans (Nielzén et al. 2016)."""

from typing import Any, ClassVar, Literal

import numpy as np

from edge_app.analysis.base_model import Record
from edge_app.cohort import stats
from edge_app.cohort.classifiers.rule import Floats, Rule, Training, Wholes
from edge_app.cohort.curves import CURVE_KINDS, SPAN_GRID_MS, Curves, within
from edge_app.cohort.layout import Layout
from edge_app.cohort.sheet import SEXES

Stratum = Literal["female", "male", "any"]
_WEIGHT_STEPS = np.array([0.05, 0.01, 0.001])


class Traits(Record):
    """One entry in each for every trait. Patients lie above `midpoint` where `side` is 1.

    `kind` is the place in `CURVE_KINDS` of the curve on which the span was found.
    """

    kind: Wholes
    curve: Wholes
    start: Wholes
    stop: Wholes
    midpoint: Floats
    side: Wholes
    p: Floats

    @property
    def weights(self) -> np.ndarray:
        return (self.p[:, None] < _WEIGHT_STEPS).sum(axis=1)

    def points(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        shares = curves.shares(self.curve, self.start, self.stop)[rows]
        return ((shares - self.midpoint) * self.side > 0) @ self.weights


class TraitRule(Rule):
    """The score is the sum ratio. A person of unknown sex is scored on both sexes' traits."""

    CUT_OFF: ClassVar[float] = 0.6
    method: Literal["traits"] = "traits"
    by_sex: dict[Stratum, Traits]

    def scores(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        points, possible = np.zeros((2, len(rows)))
        for sex, traits in self.by_sex.items():
            theirs = (sex == "any") | (curves.sexes[rows] == sex) | (curves.sexes[rows] == "")
            points += theirs * traits.points(curves, rows)
            possible += theirs * traits.weights.sum()
        return points / np.maximum(possible, 1)

    def fits(self, layout: Layout) -> bool:
        points = len(within(SPAN_GRID_MS, layout))
        return set(self.by_sex) in ({"any"}, set(SEXES)) and all(
            {column.shape for _, column in t} == {(t.curve.size,)}
            and np.isin(t.kind, (0, 1)).all()
            and ((t.curve >= 0) & (t.curve < len(layout.curve_names))).all()
            and ((t.start >= 0) & (t.start < t.stop) & (t.stop <= points)).all()
            for t in self.by_sex.values()
        )

    def chosen(self, layout: Layout) -> dict[str, Any]:
        time_ms, names = within(SPAN_GRID_MS, layout), layout.curve_names
        found = [
            {
                "trace": names[t.curve[k]],
                "curve": CURVE_KINDS[t.kind[k]],
                "sex": None if sex == "any" else sex,
                "from_ms": round(float(time_ms[t.start[k]]), 3),
                "to_ms": round(float(time_ms[t.stop[k] - 1]), 3),
                "patients_are": "higher" if t.side[k] > 0 else "lower",
                "p": float(t.p[k]),
                "weight": int(weight),
            }
            for sex, t in self.by_sex.items()
            for k, weight in enumerate(t.weights)
        ]
        return {"traits": found}


class TraitLearner:
    """`members` are all who may be patients or controls in training.

    Spans are looked for in the MMS curves as well as the raw ones. Where a raw curve dips, the
    MMS curve has no area to compare, and the dip shows in the slope before it.
    """

    def __init__(self, curves: Curves, members: np.ndarray, *, by_sex: bool) -> None:
        self._curves = curves
        self._strata: dict[Stratum, np.ndarray] = {"any": np.ones(len(curves.sexes), bool)}
        if by_sex:
            self._strata = {sex: curves.sexes == sex for sex in SEXES}
        self._tests = {
            sex: curves.point_tests(members[inside[members]])
            for sex, inside in self._strata.items()
        }

    def __call__(self, training: Training) -> TraitRule:
        return TraitRule(by_sex={sex: self._traits(sex, training) for sex in self._strata})

    def _traits(self, sex: Stratum, training: Training) -> Traits:
        inside = self._strata[sex]
        patients, controls, *others = (
            rows[inside[rows]] for rows in (training.patients, training.controls, *training.others)
        )
        curve, start, stop, _ = self._tests[sex].spans(patients, controls)
        kind, curve = np.divmod(curve, self._curves.uv.shape[2])
        shares = self._curves.shares(curve, start, stop)
        p = stats.rank_sum(shares[patients], shares[controls])[1]
        kept = np.flatnonzero(p < stats.ALPHA)
        for other in filter(len, others):
            theirs = shares[:, kept]
            kept = kept[stats.rank_sum(theirs[other], theirs[controls])[1] >= stats.ALPHA]
        ill, well = (_median(shares[:, kept][rows]) for rows in (patients, controls))
        return Traits(
            kind=kind[kept],
            curve=curve[kept],
            start=start[kept],
            stop=stop[kept],
            midpoint=(ill + well) / 2,
            side=np.where(ill > well, 1, -1),
            p=p[kept],
        )


def _median(values: np.ndarray) -> np.ndarray:
    """Down each column, in a fraction of `np.median`'s time for so few rows."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
