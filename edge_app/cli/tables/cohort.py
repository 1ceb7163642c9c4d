"""A study's results as tables for people."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge_app.cli.output import print_table, say
from edge_app.cohort.classifiers.classify import Classification
from edge_app.cohort.classifiers.model import RESEARCH_ONLY, with_interval
from edge_app.cohort.classifiers.validation import Performance
from edge_app.cohort.compare import Comparison, FeatureTest, Span
from edge_app.cohort.stats import ALPHA

_MOST_ROWS, _MOST_TRAITS, _MOST_CORRELATIONS = 30, 10, 5


def print_comparison(comparison: Comparison, *, in_full: bool) -> None:
    most = None if in_full else _MOST_ROWS
    tests = sorted(comparison.tests, key=lambda test: test.p)
    print_table(
        ("Feature", "Groups", "Sex", "n", "Medians", "U", "Effect", "p", "p (Holm)"),
        map(_test_row, tests[:most]),
    )
    _sum_up("tests", [test.p_adjusted for test in tests], most, "Holm's adjustment")
    if comparison.cohort:
        say()
        print_table(
            ("Trace", "Curve", "Groups", "Sex", "Span, ms", "Higher", "p (corrected)"),
            map(_span_row, comparison.spans[:most]),
        )
        corrected = [span.p_adjusted for span in comparison.spans]
        _sum_up("spans", corrected, most, "correcting for the many points")
    names, r = comparison.correlations(_MOST_ROWS)
    pairs = [
        (a, b) for a, b in zip(*np.triu_indices(len(names), 1), strict=True) if r[a, b] ** 2 > 0
    ]
    if strongest := sorted(pairs, key=lambda pair: -abs(r[pair]))[:_MOST_CORRELATIONS]:
        say()
        print_table(
            ("Most correlated", "With", "r"),
            ((names[a], names[b], f"{r[a, b]:+.2f}") for a, b in strongest),
        )


def print_classification(classification: Classification) -> None:
    model = classification.model
    for group, classifier in model.groups.items():
        say(
            f"{group} ({classifier.patients}) against {model.control} ({classifier.controls}), "
            f"by {model.method}" + "  SIMULATED" * model.simulated
        )
        rows = {
            "In-sample": classifier.in_sample,
            "Cross-validated": classifier.cross_validated,
            "Cross-validated, sex hidden": classifier.without_sex,
        }
        print_table(
            ("", "Sensitivity", "Specificity", "Balanced accuracy", "Fisher's p"),
            (_performance_row(name, of) for name, of in rows.items() if of),
        )
        say(classifier.verdict)
        for other in (other for other in model.groups if other != group):
            scores = classification.scores[group][classification.cohort.rows_of(other)]
            matched = np.sum(scores > classifier.rule.CUT_OFF)
            say(f"It also matches {matched} of the {len(scores)} in {other}.")
        _print_chosen(classifier.rule.chosen(model.layout))
        say()
    say(f"Brackets hold 95 % intervals. {model.folds} folds, {model.permutations} permutations.")
    say(f"Only the cross-validated figures apply to new people. {RESEARCH_ONLY}")


def _print_chosen(chosen: dict[str, Any]) -> None:
    if "features" in chosen:
        say(f"It goes by {', '.join(chosen['features'])}.")
        return
    traits = sorted(chosen["traits"], key=lambda trait: trait["p"])
    if not traits:
        say("No trait was found.")
        return
    say()
    print_table(
        ("Trait in", "Curve", "Sex", "Span, ms", "Patients are", "p", "Weight"),
        (
            (
                t["trace"],
                t["curve"],
                t["sex"],
                _ms(t["from_ms"], t["to_ms"]),
                t["patients_are"],
                _p(t["p"]),
                t["weight"],
            )
            for t in traits[:_MOST_TRAITS]
        ),
    )
    if traits[_MOST_TRAITS:]:
        say(f"These are the strongest of {len(traits)} traits; --json lists all.")


def _sum_up(what: str, adjusted: Sequence[float], most: int | None, correction: str) -> None:
    more = f" --all lists the other {len(adjusted) - most}." if most and adjusted[most:] else ""
    held = sum(p < ALPHA for p in adjusted)
    say(f"{held} of {len(adjusted)} {what} have p < {ALPHA} after {correction}.{more}")


def _test_row(test: FeatureTest) -> tuple[object, ...]:
    return (
        test.feature,
        " / ".join(test.groups),
        test.sex,
        " / ".join(map(str, test.n)),
        " / ".join(f"{median:.4g}" for median in test.medians),
        f"{test.u:g}",
        f"{test.effect_size:+.2f}",
        _p(test.p),
        _p(test.p_adjusted),
    )


def _span_row(span: Span) -> tuple[object, ...]:
    where = span.trace, span.curve, " / ".join(span.groups), span.sex
    return *where, _ms(span.from_ms, span.to_ms), span.higher, _p(span.p_adjusted)


def _performance_row(name: str, of: Performance) -> tuple[object, ...]:
    return (
        name,
        with_interval(of.sensitivity, of.sensitivity_ci),
        with_interval(of.specificity, of.specificity_ci),
        f"{100 * of.balanced_accuracy:.0f} %",
        _p(of.fisher_p),
    )


def _ms(from_ms: float, to_ms: float) -> str:
    return f"{from_ms:.2f} to {to_ms:.2f}"


def _p(p: float) -> str:
    return f"{p:.4f}" if p >= 1e-4 else f"{p:.1e}"
