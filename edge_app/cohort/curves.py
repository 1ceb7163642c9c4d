"""Many people's traces on the papers' grids."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from edge_app.analysis import template
from edge_app.analysis.trace import Trace
from edge_app.cohort.layout import Layout
from edge_app.cohort.measures import measure
from edge_app.cohort.progress import Progress, quietly
from edge_app.cohort.sheet import Sex
from edge_app.cohort.spans import PointTests
from edge_app.dsp import mms

CurveKind = Literal["raw", "mms"]
CURVE_KINDS: tuple[CurveKind, ...] = ("raw", "mms")
SPAN_GRID_MS = np.arange(1760) * 10 / 1760
_MMS_WINDOW = 136
_MMS_GRID_MS = np.arange(10 * mms.POINTS_PER_MS + 1) / mms.POINTS_PER_MS


def within(grid_ms: np.ndarray, layout: Layout) -> np.ndarray:
    return grid_ms[(grid_ms >= layout.from_ms - 1e-6) & (grid_ms <= layout.to_ms + 1e-6)]


class Curves:
    """Each person has one trace for each of the layout's slots, in their order.

    Nothing here depends on who is in which group, so it may be worked out before the folds.
    """

    def __init__(
        self, layout: Layout, people: Sequence[Sequence[Trace]], sexes: Sequence[Sex | None]
    ) -> None:
        self.layout, self.people = layout, people
        self.sexes = np.array([sex or "" for sex in sexes])
        self.time_ms = within(SPAN_GRID_MS, layout)
        self._measures: dict[str, np.ndarray] | None = None

    def measures(self, progress: Progress = quietly) -> dict[str, np.ndarray]:
        """Everyone's value of each wave and spectral feature, or NaN."""
        if self._measures is None:
            rows = []
            for traces in self.people:
                rows.append(measure(traces, self.layout))
                progress("Analysing", len(rows), len(self.people))
            names = dict.fromkeys(name for row in rows for name in row)
            self._measures = {n: np.array([row.get(n, np.nan) for row in rows]) for n in names}
        return self._measures

    @cached_property
    def uv(self) -> np.ndarray:
        """Subjects × `CURVE_KINDS` × curves × points: the traces, then each pair's mean.

        Moving-minimum subtraction is done on that method's own grid.
        """
        grid_ms = within(_MMS_GRID_MS, self.layout)
        curves = len(self.layout.curve_names)
        uv = np.empty((len(self.people), len(CURVE_KINDS), curves, len(self.time_ms)))
        for (raw_uv, mms_uv), traces in zip(uv, self.people, strict=True):
            raw_uv[:] = self._with_means(traces, self.time_ms)
            lifted_uv = mms.subtract_moving_minimum(self._with_means(traces, grid_ms), _MMS_WINDOW)
            mms_uv[:] = [np.interp(self.time_ms, grid_ms[:-1], row) for row in lifted_uv]
        return uv

    def point_tests(self, rows: np.ndarray) -> PointTests:
        """Its curves are numbered through the raw ones, then the MMS ones."""
        return PointTests(self.uv.reshape(len(self.uv), -1, len(self.time_ms)), rows)

    def median_uv(self, kind: CurveKind, rows: np.ndarray) -> np.ndarray:
        """Curves × points."""
        return np.median(self.uv[rows, CURVE_KINDS.index(kind)], axis=0)

    def shares(self, curve: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Subjects × spans: 1000 × the area of the MMS curve in the span / its whole area."""
        return (self._running_shares[curve, stop] - self._running_shares[curve, start]).T

    @cached_property
    def template_uv(self) -> np.ndarray:
        """The traces on the template's grid."""
        grid_ms = within(template.GRID_MS, self.layout)
        return np.array([_resampled(traces, grid_ms) for traces in self.people])

    @cached_property
    def _running_shares(self) -> np.ndarray:
        # Subjects come last, so that one span of everyone is one read of memory.
        subjects, _, curves, points = self.uv.shape
        areas = np.zeros((curves, points + 1, subjects))
        np.cumsum(self.uv[:, 1].transpose(1, 2, 0), axis=1, out=areas[:, 1:])
        areas *= 1000 / np.maximum(areas[:, -1:], 1e-200)
        return areas

    def _with_means(self, traces: Sequence[Trace], grid_ms: np.ndarray) -> np.ndarray:
        uv = _resampled(traces, grid_ms)
        return np.vstack([uv, *((uv[left] + uv[right]) / 2 for left, right in self.layout.pairs)])


def _resampled(traces: Sequence[Trace], grid_ms: np.ndarray) -> np.ndarray:
    return np.array([np.interp(grid_ms, trace.time_ms, trace.uv) for trace in traces])
