"""A cohort in, a model out, with how well it would do on new people."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, cast

import numpy as np

from edge_app.analysis import template
from edge_app.cohort import stats
from edge_app.cohort.classifiers.discriminant import learn_discriminant
from edge_app.cohort.classifiers.model import RESEARCH_ONLY, AnyRule, Classifier, Model
from edge_app.cohort.classifiers.neighbours import NeighbourLearner
from edge_app.cohort.classifiers.rule import Rule, Training
from edge_app.cohort.classifiers.traits import TraitLearner
from edge_app.cohort.classifiers.validation import CONTROL, PATIENT, Performance, Trial
from edge_app.cohort.curves import Curves
from edge_app.cohort.measures import KINDS, Kind, spectral_span_ms
from edge_app.cohort.progress import Progress, quietly
from edge_app.cohort.sheet import SEXES
from edge_app.cohort.subjects import Cohort
from edge_app.version import __version__
from wavefive_errors import InputError

Method = Literal["traits", "lda", "knn"]
METHODS: tuple[Method, ...] = ("traits", "lda", "knn")
FOLDS, PERMUTATIONS, NEIGHBOURS = 5, 200, 3
FEWEST_FOLDS = 3
# With fewer, no result could reach p < 0.05.
FEWEST_PERMUTATIONS = 20
# With fewer of a sex in a group, a fold's rank-sum test could hardly find anything.
_FEWEST_OF_A_SEX = 6


@dataclass(frozen=True, eq=False)
class Classification:
    """`scores` holds, for each patient group, everyone's score while they were held out."""

    cohort: Cohort
    model: Model
    scores: dict[str, np.ndarray]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """As `cohort classify --json` prints it."""
        settings = self.model.model_dump(exclude={"format", "version", "groups", "layout"})
        groups = {group: self._group(group) for group in self.model.groups}
        return {"groups": groups} | settings | {"notice": RESEARCH_ONLY, "warnings": self.warnings}

    def _group(self, group: str) -> dict[str, Any]:
        classifier = self.model.groups[group]
        subjects = [
            {
                "subject": entry.subject,
                "group": entry.group,
                "score": score,
                "match": score > classifier.rule.CUT_OFF,
            }
            for entry, score in zip(self.cohort.entries, self.scores[group].tolist(), strict=True)
        ]
        return (
            classifier.model_dump(mode="json", exclude={"rule"})
            | {"better_than_chance": classifier.better_than_chance, "notice": classifier.verdict}
            | classifier.rule.chosen(self.model.layout)
            | {"subjects": subjects}
        )


def classify(
    cohort: Cohort,
    *,
    method: Method,
    control: str,
    folds: int = FOLDS,
    permutations: int = PERMUTATIONS,
    seed: int = 0,
    k: int = NEIGHBOURS,
    features: Sequence[Kind] = KINDS,
    ignore_sex: bool = False,
    progress: Progress = quietly,
) -> Classification:
    """Tells each other group from `control`. `k` and `features` are for "knn"."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose {', '.join(METHODS)}.")
    if folds < FEWEST_FOLDS or permutations < FEWEST_PERMUTATIONS:
        raise InputError(
            f"{folds} folds and {permutations} permutations show too little. "
            f"Use {FEWEST_FOLDS} and {FEWEST_PERMUTATIONS} or more."
        )
    control = cohort.group_named(control)
    cohort.check_fit_for_tests()
    curves = _without_sex(cohort.curves) if ignore_sex else cohort.curves
    warnings, classifiers, scores = list(cohort.warnings), {}, {}
    for group in (group for group in cohort.groups if group != control):
        order = list(dict.fromkeys([control, group, *cohort.groups]))
        labels = np.array([order.index(entry.group) for entry in cohort.entries])
        by_sex = method == "traits" and _enough_of_each_sex(curves, labels, group, warnings)
        _check_sexes_overlap(curves, labels, group, warnings)
        learn: Callable[[Training], Rule] = partial(learn_discriminant, curves)
        if method == "traits":
            learn = TraitLearner(curves, np.flatnonzero(labels <= PATIENT), by_sex=by_sex)
        elif method == "knn":
            _check_neighbours(k, labels, folds, group)
            learn = NeighbourLearner(curves, k, features, progress)
        trial = Trial(curves, learn, folds, np.random.default_rng(seed))
        step = partial(progress, f"Permutations for {group}")
        classifiers[group], scores[group] = _validated(trial, labels, permutations, by_sex, step)
    ends_ms = {"traits": 10.0, "lda": template.GRID_MS[-1]}.get(method)
    to_ms = min(curves.layout.to_ms, ends_ms or max(spectral_span_ms(curves.layout), 10))
    model = Model(
        software_version=__version__,
        method=method,
        protocol=cohort.protocol,
        simulated=cohort.simulated,
        control=control,
        folds=folds,
        permutations=permutations,
        seed=seed,
        groups=classifiers,
        layout=curves.layout.model_copy(update={"to_ms": round(float(to_ms), 1)}),
    )
    return Classification(cohort, model, scores, warnings)


def _validated(
    trial: Trial,
    labels: np.ndarray,
    permutations: int,
    by_sex: bool,
    progress: Callable[[int, int], None],
) -> tuple[Classifier, np.ndarray]:
    rule = trial.rule_from(labels, np.ones(len(labels), bool))
    own = rule.scores(trial.curves, np.arange(len(labels)))
    held_out, sex_hidden = np.zeros((2, len(labels)))
    for rows, theirs in trial.held_out(labels):
        held_out[rows] = theirs.scores(trial.curves, rows)
        if by_sex:
            sex_hidden[rows] = theirs.scores(_without_sex(trial.curves), rows)
    cross_validated = Performance.of(held_out > rule.CUT_OFF, labels)
    by_chance = np.empty(permutations)
    for done in range(permutations):
        by_chance[done] = trial.accuracy_by_chance(labels)
        progress(done + 1, permutations)
    classifier = Classifier(
        patients=np.sum(labels == PATIENT),
        controls=np.sum(labels == CONTROL),
        in_sample=Performance.of(own > rule.CUT_OFF, labels),
        cross_validated=cross_validated,
        permutation_p=float(stats.permutation_p(cross_validated.balanced_accuracy, by_chance)),
        without_sex=Performance.of(sex_hidden > rule.CUT_OFF, labels) if by_sex else None,
        rule=cast(AnyRule, rule),
    )
    return classifier, held_out


def _without_sex(curves: Curves) -> Curves:
    hidden = copy.copy(curves)
    hidden.sexes = np.full(len(curves.sexes), "")
    return hidden


def _enough_of_each_sex(
    curves: Curves, labels: np.ndarray, group: str, warnings: list[str]
) -> bool:
    sexes = curves.sexes[labels <= PATIENT]
    if len(set(sexes)) == 1:
        return False
    cells = [(labels == label) & (curves.sexes == s) for label in (CONTROL, PATIENT) for s in SEXES]
    if "" in sexes:
        why = f"{np.sum(sexes == '')} subjects have no sex in the manifest"
    elif min(map(np.sum, cells)) < _FEWEST_OF_A_SEX:
        why = f"it or the controls have fewer than {_FEWEST_OF_A_SEX} of one sex"
    else:
        return True
    warnings.append(f"The traits of {group!r} were found in both sexes together, since {why}.")
    return False


def _check_sexes_overlap(
    curves: Curves, labels: np.ndarray, group: str, warnings: list[str]
) -> None:
    if not set(curves.sexes[labels == PATIENT]) & set(curves.sexes[labels == CONTROL]):
        warnings.append(
            f"Group {group!r} and the controls have no sex in common, so nothing can show that "
            "a difference is more than one of sex. --ignore-sex tests it regardless."
        )


def _check_neighbours(k: int, labels: np.ndarray, folds: int, group: str) -> None:
    smaller = min(np.sum(labels == PATIENT), np.sum(labels == CONTROL))
    in_training = smaller + (-smaller // folds)
    if not 1 <= k < 2 * in_training:
        raise InputError(
            f"With {k} neighbours, the smaller of {group!r} and the controls could never win a "
            f"vote. Give --k from 1 to {2 * in_training - 1}."
        )
