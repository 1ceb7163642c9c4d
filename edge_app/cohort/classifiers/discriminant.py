"""Linear discriminant analysis on template scores (Barajas 1985)."""

from typing import Any, Literal

import numpy as np
from scipy.special import expit

from edge_app.analysis import template
from edge_app.cohort.classifiers.rule import Floats, Rule, Training, templates_fit
from edge_app.cohort.curves import Curves
from edge_app.cohort.features import template_scores
from edge_app.cohort.layout import Layout

# Shifts come in whole steps, so a small group's can all be equal. This keeps them from being exact.
_LEAST_VARIANCE_Z, _LEAST_VARIANCE_MS = 1e-6, template.STEP_MS**2 / 12


class DiscriminantRule(Rule):
    """The axes are the z of two `traces`; if both are one trace, its z and its shift.

    The score is the chance of being a patient, were patients as common as controls.
    """

    method: Literal["lda"] = "lda"
    templates_uv: Floats
    traces: tuple[int, int]
    weights: Floats
    offset: float

    def plane(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        """Rows × the two axes."""
        first, second = self.traces
        _, z, shift_ms = template.correlate(curves.template_uv[rows], self.templates_uv)
        return np.column_stack([z[:, first], (shift_ms if first == second else z)[:, second]])

    def scores(self, curves: Curves, rows: np.ndarray) -> np.ndarray:
        return expit(self.plane(curves, rows) @ self.weights + self.offset)

    def fits(self, layout: Layout) -> bool:
        return (
            templates_fit(self.templates_uv, layout)
            and all(0 <= place < len(layout.slots) for place in self.traces)
            and self.weights.shape == (2,)
        )

    def chosen(self, layout: Layout) -> dict[str, Any]:
        first, second = (layout.slots[place].name for place in self.traces)
        axes = [
            f"{first}.template.z",
            f"{second}.template.{'z' if first != second else 'shift_ms'}",
        ]
        return {"features": axes, "weights": self.weights.tolist(), "offset": self.offset}


def learn_discriminant(curves: Curves, training: Training) -> DiscriminantRule:
    """Of more than two traces, it takes the two that part the groups furthest."""
    patients, controls, _ = training
    rows = np.concatenate([patients, controls])
    _, z, shift_ms = template_scores(curves.template_uv, controls, rows)
    alone = z.shape[1] == 1
    values = np.hstack([z, shift_ms]) if alone else z
    ill, well = values[: len(patients)], values[len(patients) :]
    deviations = np.vstack([ill - ill.mean(axis=0), well - well.mean(axis=0)])
    covariance = deviations.T @ deviations / (len(rows) - 2)
    covariance += np.diag(
        [_LEAST_VARIANCE_Z, _LEAST_VARIANCE_MS] if alone else [_LEAST_VARIANCE_Z] * len(covariance)
    )
    gap, middle = ill.mean(axis=0) - well.mean(axis=0), (ill.mean(axis=0) + well.mean(axis=0)) / 2
    pairs = np.column_stack(np.triu_indices(len(gap), 1))
    blocks = covariance[pairs[:, :, None], pairs[:, None, :]]
    weights = np.linalg.solve(blocks, gap[pairs][..., None])[..., 0]
    best = np.argmax((weights * gap[pairs]).sum(axis=1))
    return DiscriminantRule(
        templates_uv=curves.template_uv[controls].mean(axis=0),
        traces=(0, 0) if alone else tuple(pairs[best].tolist()),
        weights=weights[best],
        offset=-weights[best] @ middle[pairs[best]],
    )
