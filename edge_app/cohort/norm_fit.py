"""Fits a site's click norms, as curves of age and level, to its normal subjects."""

from collections.abc import Hashable, Sequence

import numpy as np

from edge_app.analysis.against_norms import sure_values_of
from edge_app.analysis.norm_curves import NormCurve, NormCurves, built_in
from edge_app.analysis.norms import RATIO_NAMES, SITE_SOURCE, has_click_norms
from edge_app.analysis.result import TraceResult

FEWEST_SUBJECTS = 10
# No mark is placed better than this, however alike the subjects happen to be.
SMALLEST_SD = 0.05
# How far a site's growth with age or level is expected to be from the published one, as a share.
_SLOPE_SD = 0.3


def fit_norms(
    recordings: Sequence[tuple[Hashable, TraceResult]], *, simulated: bool
) -> NormCurves | None:
    """From (subject, trace). A measure that too few subjects have keeps its built-in curve."""
    base = built_in()
    parts = {"ipsilateral": dict(base.ipsilateral), "contralateral": dict(base.contralateral)}
    usable = [
        (subject, trace, trace.hearing_level_db, sure_values_of(trace))
        for subject, trace in recordings
        if has_click_norms(trace) and trace.hearing_level_db is not None
    ]
    everyone: set[Hashable] = set()
    for part, curves in parts.items():
        for name in curves.keys() - RATIO_NAMES:
            rows = [
                (subject, (trace.assumed_age_weeks, level_db, value))
                for subject, trace, level_db, values in usable
                if trace.contralateral == (part == "contralateral")
                and level_db >= curves[name].db[0]
                and (value := values.get(name)) is not None
            ]
            if len(subjects := {subject for subject, _ in rows}) >= FEWEST_SUBJECTS:
                curves[name] = _fitted(curves[name], *np.array([row for _, row in rows]).T)
                everyone |= subjects
    if not everyone:
        return None
    who = f"{len(everyone)}{' simulated' * simulated} subjects"
    return base.model_copy(
        update={
            "name": "the site's norms" + " from simulated subjects" * simulated,
            "sources": base.sources | {SITE_SOURCE: f"The built-in curves, fitted to {who}"},
            **parts,
        }
    )


def _fitted(
    curve: NormCurve, weeks: np.ndarray, levels_db: np.ndarray, values: np.ndarray
) -> NormCurve:
    """The published curve, shifted and stretched: a few subjects cannot give a shape of their own.

    Past the subjects' ages and levels the correction stays as it is, so no limit jumps.
    """
    middle_weeks, middle_db = float(np.median(weeks)), float(np.median(levels_db))
    centre = curve.at(middle_weeks, middle_db)[0]

    def terms(age_weeks: float, level_db: float) -> tuple[float, float, float]:
        by_age = curve.at(np.clip(age_weeks, weeks.min(), weeks.max()), middle_db)[0]
        by_level = curve.at(middle_weeks, np.clip(level_db, levels_db.min(), levels_db.max()))[0]
        return 1.0, by_age - centre, by_level - centre

    means, sds = np.array(list(map(curve.at, weeks, levels_db))).T
    design = np.array(list(map(terms, weeks, levels_db))) / sds[:, None]
    errors = (values - means) / sds
    inverse = np.linalg.inv(design.T @ design + np.diag([0, 1, 1]) / _SLOPE_SD**2)
    weights = inverse @ design.T @ errors
    degrees = len(errors) - np.trace(inverse @ design.T @ design)
    spread = np.sqrt(np.sum((errors - design @ weights) ** 2) / degrees)
    shifts = np.array([[terms(age, db) for age in curve.weeks] for db in curve.db]) @ weights
    return curve.model_copy(
        update={
            "source": SITE_SOURCE,
            "mean": (curve.table(curve.mean) + shifts).round(3).tolist(),
            "sd": (curve.table(curve.sd) * spread).clip(SMALLEST_SD).round(3).tolist(),
            "verified_weeks": (float(np.floor(weeks.min())), float(np.ceil(weeks.max()))),
            "verified_db": (float(levels_db.min()), float(levels_db.max())),
        }
    )
