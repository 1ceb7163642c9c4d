"""k nearest neighbours on scaled features (Bywater 2014)."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from edge_app.analysis import template
from edge_app.cohort import stats
from edge_app.cohort.classifiers.rule import Floats, Rule, Training, templates_fit
from edge_app.cohort.curves import Curves
from edge_app.cohort.features import template_scores
from edge_app.cohort.layout import Layout
from edge_app.cohort.measures import Kind, kind_of
from edge_app.cohort.progress import Progress
from wavefive_errors import InputError

# As many as the paper's feature space has.
_MOST_FEATURES = 4


class NeighbourRule(Rule):
    """The score is the share of patients among the `k` nearest, and any as near as the last.

    `patients` and `controls` hold the training subjects' scaled features. A person who lacks
    some of the features is placed by the rest.
    """

    method: Literal["knn"] = "knn"
    k: int = Field(ge=1)
    features: list[str] = Field(min_length=1)
    mean: Floats
    sd: Floats
    patients: Floats
    controls: Floats
    templates_uv: Floats

    def values(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        """Rows × features, scaled."""
        measures = curves.measures()
        known = {name: measures[name][rows] for name in self.features if name in measures}
        if len(known) < len(self.features):
            scores = template.correlate(curves.template_uv[rows], self.templates_uv)
            known |= zip(
                _template_names(curves.layout),
                np.hstack([scores.z, scores.shift_ms]).T,
                strict=True,
            )
        lacking = np.full(len(rows), np.nan)
        return (np.array([known.get(n, lacking) for n in self.features]).T - self.mean) / self.sd

    def scores(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        values = self.values(curves, rows)
        known = np.vstack([self.patients, self.controls])
        distances = np.nansum((values[:, None] - known) ** 2, axis=-1)
        last = np.sort(distances)[:, min(self.k, len(known)) - 1]
        near = distances <= last[:, None] + 1e-9
        shares = near[:, : len(self.patients)].sum(axis=1) / near.sum(axis=1)
        return np.where(np.isnan(values).all(axis=1), np.nan, shares)

    def fits(self, layout: Layout) -> bool:
        shapes = self.mean.shape, self.sd.shape, self.patients.shape[1:], self.controls.shape[1:]
        return (
            templates_fit(self.templates_uv, layout)
            and set(shapes) == {(len(self.features),)}
            and bool((self.sd > 0).all())
        )

    def chosen(self, layout: Layout) -> dict[str, Any]:
        return {"features": self.features, "k": self.k}


class NeighbourLearner:
    """Chooses among the features of these `kinds` that everyone has."""

    def __init__(self, curves: Curves, k: int, kinds: Sequence[Kind], progress: Progress) -> None:
        self._curves, self._k, self._templates = curves, k, "template" in kinds
        usable = {
            name: values
            for name, values in curves.measures(progress).items()
            if kind_of(name) in kinds and np.isfinite(values).all()
        }
        self._names = [*usable, *(_template_names(curves.layout) if self._templates else [])]
        self._values = np.reshape(list(usable.values()), (-1, len(curves.people))).T
        if not self._names:
            raise InputError(
                f"No feature of the kind {' or '.join(kinds)} was found in every subject. "
                "Allow more kinds with --features."
            )

    def __call__(self, training: Training) -> NeighbourRule:
        patients, controls, _ = training
        rows, uv = np.concatenate([patients, controls]), self._curves.template_uv
        values = self._values[rows]
        if self._templates:
            values = np.hstack([values, *template_scores(uv, controls, rows)[1:]])
        mean, sd = values.mean(axis=0), values.std(axis=0)
        sd = np.where(sd > 1e-12 * np.abs(mean), sd, 1)
        scaled = (values - mean) / sd
        ill, well = scaled[: len(patients)], scaled[len(patients) :]
        p = stats.rank_sum(ill, well)[1]
        # Features that part the groups equally well by rank are ordered by how far they part them.
        order = np.lexsort((-np.abs(ill.mean(axis=0) - well.mean(axis=0)), p))
        kept = order[: np.clip((p < stats.ALPHA).sum(), 1, _MOST_FEATURES)]
        return NeighbourRule(
            k=self._k,
            features=[self._names[column] for column in kept],
            mean=mean[kept],
            sd=sd[kept],
            patients=ill[:, kept],
            controls=well[:, kept],
            templates_uv=uv[controls].mean(axis=0),
        )


def _template_names(layout: Layout) -> list[str]:
    return [f"{slot.name}.template.{score}" for score in ("z", "shift_ms") for slot in layout.slots]
