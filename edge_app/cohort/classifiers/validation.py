"""Cross-validation, and the permutation test of its result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from edge_app.analysis.base_model import Record
from edge_app.cohort import stats
from edge_app.cohort.classifiers.rule import Rule, Training
from edge_app.cohort.curves import Curves

# A subject's label. Other patient groups are numbered from 2.
CONTROL, PATIENT = 0, 1
Share = Annotated[float, Field(ge=0, le=1)]


class Performance(Record):
    """Each `_ci` is a 95 % interval. `fisher_p` tests the table of matches against groups."""

    sensitivity: Share
    specificity: Share
    balanced_accuracy: Share
    sensitivity_ci: tuple[Share, Share]
    specificity_ci: tuple[Share, Share]
    fisher_p: Share

    @classmethod
    def of(cls, matched: np.ndarray, labels: np.ndarray) -> Self:
        ill, well = matched[labels == PATIENT], matched[labels == CONTROL]
        hits, false_alarms = int(ill.sum()), int(well.sum())
        return cls(
            sensitivity=hits / len(ill),
            specificity=(len(well) - false_alarms) / len(well),
            balanced_accuracy=balanced_accuracy(matched, labels),
            sensitivity_ci=stats.interval(hits, len(ill)),
            specificity_ci=stats.interval(len(well) - false_alarms, len(well)),
            fisher_p=stats.fisher_p(hits, len(ill), false_alarms, len(well)),
        )


def balanced_accuracy(matched: np.ndarray, labels: np.ndarray) -> float:
    return float(matched[labels == PATIENT].mean() + (~matched[labels == CONTROL]).mean()) / 2


@dataclass(frozen=True)
class Trial:
    """One way of learning, tried on one cohort."""

    curves: Curves
    learn: Callable[[Training], Rule]
    folds: int
    random: np.random.Generator

    def rule_from(self, labels: np.ndarray, allowed: np.ndarray) -> Rule:
        controls, patients, *others = (
            np.flatnonzero(allowed & (labels == label)) for label in range(labels.max() + 1)
        )
        return self.learn(Training(patients, controls, others))

    def held_out(self, labels: np.ndarray) -> Iterator[tuple[np.ndarray, Rule]]:
        """Each fold's rows, with a rule that was made without them.

        Subjects are dealt like cards, so each fold gets its share of every group and sex.
        """
        order = np.lexsort((self.random.random(len(labels)), self.curves.sexes, labels))
        fold_of = np.argsort(order) % self.folds
        for fold in range(min(self.folds, len(labels))):
            yield np.flatnonzero(fold_of == fold), self.rule_from(labels, fold_of != fold)

    def accuracy_by_chance(self, labels: np.ndarray) -> float:
        """The whole cross-validation again, after patients and controls of one sex swap labels."""
        labels = labels.copy()
        for sex in np.unique(self.curves.sexes):
            among = (self.curves.sexes == sex) & (labels <= PATIENT)
            labels[among] = self.random.permutation(labels[among])
        return self.accuracy(labels)

    def accuracy(self, labels: np.ndarray) -> float:
        """Cross-validated and balanced."""
        matched = np.zeros(len(labels), bool)
        for rows, rule in self.held_out(labels):
            matched[rows] = rule.scores(self.curves, rows) > rule.CUT_OFF
        return balanced_accuracy(matched, labels)
