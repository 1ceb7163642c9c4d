"""The single charts of a study's figures."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from edge_app.analysis.template import Ellipse
from edge_app.cohort.curves import CurveKind
from edge_app.cohort.subjects import Cohort
from edge_app.report.figures import plain

# Okabe and Ito's, which stay apart for the colour-blind.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>"


def medians(
    ax: Axes,
    cohort: Cohort,
    trace: str,
    kind: CurveKind,
    shown: Sequence[str],
    sex: str | None,
    spans: Iterable[tuple[float, float, float]] = (),
) -> None:
    """Each span is its two ends in ms, and how dark to shade it, from 0 to 1."""
    curves = cohort.curves
    for group in shown:
        rows = cohort.rows_of(group)
        rows = rows[curves.sexes[rows] == sex] if sex else rows
        uv = curves.median_uv(kind, rows)[curves.layout.curve_names.index(trace)]
        ax.plot(curves.time_ms, uv, color=_colour(cohort.groups.index(group)), lw=1.4)
    for from_ms, to_ms, darkness in spans:
        ax.axvspan(from_ms, to_ms, color="black", alpha=0.3 * darkness, lw=0)
    ax.legend(ax.lines, [plain(group) for group in shown], fontsize="small", frameon=False)
    title = ", ".join(filter(None, [plain(trace), sex, "MMS" if kind == "mms" else None]))
    ax.set(xlabel="ms", ylabel="Median, µV", xlim=(curves.time_ms[0], curves.time_ms[-1]))
    ax.set_title(title, size="medium")


def by_group(ax: Axes, values: np.ndarray, groups: Sequence[str], title: str) -> None:
    """A dot for each subject, and a bar at each group's median."""
    names = list(dict.fromkeys(groups))
    for place, name in enumerate(names):
        theirs = np.sort(values[(np.array(groups) == name) & np.isfinite(values)])
        if len(theirs):
            # Steps of the golden ratio keep neighbours in value apart.
            spread = (np.arange(len(theirs)) * 0.618 + 0.5) % 1 - 0.5
            ax.scatter(place + 0.55 * spread, theirs, s=16, color=_colour(place), alpha=0.75)
            ax.hlines(np.median(theirs), place - 0.36, place + 0.36, color="black", lw=1.2)
    ax.set_xticks(
        range(len(names)), [plain(name) for name in names], rotation=30 * (len(names) > 3)
    )
    ax.set_title(plain(title), size="medium")


def plane(ax: Axes, points: np.ndarray, groups: Sequence[str], axes: Sequence[str]) -> None:
    """Each subject's two features."""
    names = list(dict.fromkeys(groups))
    for place, name in enumerate(names):
        marker = _MARKERS[place % len(_MARKERS)]
        x, y = points[np.array(groups) == name].T
        ax.scatter(x, y, s=18, color=_colour(place), marker=marker, alpha=0.75)
    ax.legend(list(ax.collections), [plain(name) for name in names], fontsize="small")
    ax.set(xlabel=plain(axes[0]), ylabel=plain(axes[1]))


def discriminant_line(ax: Axes, weights: np.ndarray, offset: float) -> None:
    if squared := weights @ weights:
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        foot = -offset * weights / squared
        along = np.array([-weights[1], weights[0]]) / np.sqrt(squared)
        ax.axline(tuple(foot), tuple(foot + along), color="black", lw=1)
        ax.set(**limits)


def ellipse(ax: Axes, normals: np.ndarray) -> None:
    """Round the normals' z and shift."""
    ax.plot(*Ellipse.fit(*normals.T).outline(), color="0.4", lw=1, ls="--")


def correlations(ax: Axes, names: Sequence[str], r: np.ndarray) -> None:
    image = ax.imshow(r, cmap="RdBu_r", vmin=-1, vmax=1)
    numbers = range(1, len(names) + 1)
    labels = [f"{plain(name)}  {number}" for name, number in zip(names, numbers, strict=True)]
    ax.set_yticks(range(len(names)), labels, size="x-small")
    ax.set_xticks(range(len(names)), map(str, numbers), size="x-small")
    ax.set_title("Correlation, r", size="medium")
    ax.figure.colorbar(image, ax=ax, shrink=0.8)


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]
