"""`--plot` of `cohort compare` and `cohort classify`."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from edge_app.cohort.classifiers.classify import Classification
from edge_app.cohort.classifiers.discriminant import DiscriminantRule
from edge_app.cohort.classifiers.model import RESEARCH_ONLY, figures_of
from edge_app.cohort.classifiers.neighbours import NeighbourRule
from edge_app.cohort.compare import Comparison
from edge_app.cohort.curves import CURVE_KINDS, CurveKind
from edge_app.cohort.features import template_scores
from edge_app.cohort.stats import ALPHA
from edge_app.cohort.subjects import Cohort
from edge_app.report import cohort_panels as panels
from edge_app.report.figures import plain

_WIDTH_IN, _ROW_IN = 15.0, 3.2
_MOST_ROWS, _MOST_PANELS, _MOST_CORRELATED = 6, 3, 10


def comparison_figure(comparison: Comparison) -> Figure:
    """The curves that differ most, raw and MMS; then the features that do."""
    cohort, table = comparison.cohort, comparison.table
    views = [(span.trace, span.groups, span.sex) for span in comparison.spans]
    if cohort:
        contrasts = dict.fromkeys((test.groups, test.sex) for test in comparison.tests)
        views += [(name, *c) for name in cohort.curves.layout.curve_names for c in contrasts]
    views = list(dict.fromkeys(views))
    figure, parts = _rows(len(views[:_MOST_ROWS]) + 1)
    for part, view in zip(parts[:-1], views, strict=False):
        trace, groups, sex = view
        for ax, kind in zip(part.subplots(1, 2), CURVE_KINDS, strict=True):
            spans = [
                (s.from_ms, s.to_ms, 1 if s.p_adjusted < ALPHA else 0.2)
                for s in comparison.spans
                if (s.trace, s.groups, s.sex) == view and s.curve == kind
            ]
            assert cohort
            panels.medians(ax, cohort, trace, kind, groups, sex, spans)
    names, r = comparison.correlations(_MOST_CORRELATED)
    shown = names[:_MOST_PANELS]
    axes = parts[-1].subplots(1, len(shown) + 1, squeeze=False)[0]
    for ax, name in zip(axes, shown, strict=False):
        panels.by_group(ax, table.features[name], table.groups, name)
        best = min(test.p_adjusted for test in comparison.tests if test.feature == name)
        ax.set_xlabel(f"Lowest adjusted p: {best:.2g}")
    if names:
        panels.correlations(axes[-1], names, r)
    remarks = ["Light spans have p < 0.05 at each point; dark ones hold after correction."]
    remarks = remarks if cohort else []
    if views[_MOST_ROWS:]:
        remarks.append(f"{len(views) - _MOST_ROWS} more comparisons of curves are not drawn.")
    return _signed(figure, cohort, remarks)


def classification_figure(classification: Classification) -> Figure:
    """For each patient group: everyone's held-out score, then what the rule goes by."""
    cohort, model = classification.cohort, classification.model
    figure, parts = _rows(len(model.groups), 1.3)
    groups = [entry.group for entry in cohort.entries]
    for part, (group, classifier) in zip(parts, model.groups.items(), strict=True):
        rule, both = classifier.rule, (model.control, group)
        figures = f"cross-validated {figures_of(classifier.cross_validated)}"
        part.suptitle(f"{plain(group)}, by {model.method}: {figures}\n{classifier.verdict}")
        first, *axes = part.subplots(1, _MOST_PANELS + 1)
        panels.by_group(first, classification.scores[group], groups, "Score while held out")
        first.axhline(rule.CUT_OFF, color="0.4", lw=1, ls="--")
        first.set_ylim(-0.05, 1.05)
        chosen = rule.chosen(model.layout)
        if isinstance(rule, DiscriminantRule):
            _discriminant(axes, cohort, rule, chosen["features"], both)
        elif isinstance(rule, NeighbourRule):
            _neighbours(axes, cohort, rule, both)
        else:
            _traits(axes, cohort, chosen["traits"], both)
        for ax in axes:
            if not ax.has_data():
                ax.set_axis_off()
    return _signed(figure, cohort, ["All but the scores are in-sample."])


def _traits(
    axes: list[Axes], cohort: Cohort, traits: list[dict[str, Any]], both: tuple[str, str]
) -> None:
    weights: Counter[tuple[str, CurveKind, str | None]] = Counter()
    for trait in traits:
        weights[trait["trace"], trait["curve"], trait["sex"]] += trait["weight"]
    views = [view for view, _ in weights.most_common()]
    views = views or [(name, "raw", None) for name in cohort.curves.layout.curve_names]
    for ax, (trace, kind, sex) in zip(axes, views, strict=False):
        theirs = (t for t in traits if (t["trace"], t["curve"], t["sex"]) == (trace, kind, sex))
        spans = [(t["from_ms"], t["to_ms"], t["weight"] / 3) for t in theirs]
        panels.medians(ax, cohort, trace, kind, both, sex, spans)
        ax.set_xlabel("ms; darker traits weigh more")


def _discriminant(
    axes: list[Axes],
    cohort: Cohort,
    rule: DiscriminantRule,
    names: list[str],
    both: tuple[str, str],
) -> None:
    curves, groups = cohort.curves, [entry.group for entry in cohort.entries]
    controls = cohort.rows_of(both[0])
    _, z, shift_ms = template_scores(curves.template_uv, controls, np.arange(len(groups)))
    first, second = rule.traces
    if first != second:
        panels.plane(axes[0], z[:, [first, second]], groups, names)
        axes[0].set_title("Discriminant line", size="medium")
    for ax, place in zip(axes[first != second :], dict.fromkeys(rule.traces), strict=False):
        points = np.column_stack([z[:, place], shift_ms[:, place]])
        panels.plane(ax, points, groups, ("z", "Shift, ms"))
        panels.ellipse(ax, points[controls])
        name = plain(curves.layout.slots[place].name)
        ax.set_title(f"{name}: the controls' 95 % ellipse", size="medium")
    panels.discriminant_line(axes[0], rule.weights, rule.offset)
    if first == second:
        panels.medians(axes[1], cohort, curves.layout.slots[first].name, "raw", both, None)


def _neighbours(
    axes: list[Axes], cohort: Cohort, rule: NeighbourRule, both: tuple[str, str]
) -> None:
    groups = [entry.group for entry in cohort.entries]
    values = rule.values(cohort.curves, np.arange(len(groups))) * rule.sd + rule.mean
    if len(rule.features) > 1:
        panels.plane(axes[0], values[:, :2], groups, rule.features)
        axes[0].set_title("The two strongest features", size="medium")
    else:
        panels.by_group(axes[0], values[:, 0], groups, rule.features[0])
    traces = dict.fromkeys(feature.rsplit(".", 2)[0] for feature in rule.features)
    for ax, trace in zip(axes[1:], traces, strict=False):
        panels.medians(ax, cohort, trace, "raw", both, None)


def _rows(count: int, taller: float = 1) -> tuple[Figure, list[SubFigure]]:
    figure = Figure(figsize=(_WIDTH_IN, _ROW_IN * taller * count + 0.4), layout="constrained")
    return figure, list(figure.subfigures(count, 1, squeeze=False)[:, 0])


def _signed(figure: Figure, cohort: Cohort | None, remarks: list[str]) -> Figure:
    simulated = ["SIMULATED."] if cohort and cohort.simulated else []
    figure.supxlabel(" ".join([*simulated, *remarks, RESEARCH_ONLY]), fontsize="small")
    return figure
