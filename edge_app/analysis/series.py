"""Level series: which traces belong together, and the threshold of each."""

import math
from collections.abc import Hashable, Sequence

from edge_app.analysis.result import Threshold
from edge_app.analysis.trace import Trace
from edge_app.condition import Condition


def series_key(trace: Condition) -> Hashable:
    weeks = trace.age_weeks and round(trace.age_weeks)
    return trace.ear, trace.side, trace.stimulus, trace.level_scale, trace.step, weeks


def level_series(traces: Sequence[Condition], *, fewest_levels: int = 2) -> list[list[int]]:
    """The positions of the traces that differ only in level, the loudest first."""
    groups: dict[object, list[int]] = {}
    for position, trace in enumerate(traces):
        if trace.level_db is not None:
            groups.setdefault(series_key(trace), []).append(position)
    return [
        sorted(positions, key=lambda position: -(traces[position].level_db or 0))
        for positions in groups.values()
        if len({traces[position].level_db for position in positions}) >= fewest_levels
    ]


def thresholds(traces: Sequence[Trace], *, fewest_levels: int = 2) -> list[Threshold]:
    """For each ipsilateral series whose responses could be tested."""
    found = []
    for positions in level_series(traces, fewest_levels=fewest_levels):
        series = [traces[position] for position in positions]
        if not series[0].contralateral and any(t.response != "untested" for t in series):
            found.append(threshold_of(series))
    return found


def threshold_of(series: Sequence[Trace]) -> Threshold:
    """Going down, a response counts until a level is quiet and has none.

    A lone response below such a level is more likely chance than hearing. Two in a row count.
    """
    present = {t.level_db for t in series if t.response == "present" and t.level_db is not None}
    absent = {t.level_db for t in series if t.response == "absent" and t.level_db is not None}
    levels_db = sorted(present | absent, reverse=True)
    threshold_db, unbroken = None, True
    for above_db, level_db in zip([None, *levels_db], levels_db, strict=False):
        if level_db not in present:
            unbroken = False
        elif unbroken or above_db in present:
            threshold_db, unbroken = level_db, True
    ceiling_db = math.inf if threshold_db is None else threshold_db
    below_db = [t.level_db for t in series if t.level_db is not None and t.level_db < ceiling_db]
    absent_at_db = max(absent.intersection(below_db) - present, default=None)
    return Threshold(
        ear=series[0].ear,
        threshold_db=threshold_db,
        stimulus=series[0].stimulus,
        level_scale=series[0].level_scale,
        step=series[0].step,
        absent_at_db=absent_at_db,
        bracketed=None not in (threshold_db, absent_at_db) and absent_at_db == max(below_db),
    )
