"""Level series: which traces belong together, and the threshold of each."""

from collections.abc import Sequence

from edge_app.analysis.result import Threshold
from edge_app.analysis.trace import Trace


def level_series(traces: Sequence[Trace]) -> list[list[int]]:
    """The positions of the traces that differ only in level, the loudest first."""
    groups: dict[object, list[int]] = {}
    for position, trace in enumerate(traces):
        if trace.level_db is not None:
            key = (trace.ear, trace.side, trace.stimulus, trace.level_scale, trace.step)
            groups.setdefault(key, []).append(position)
    return [
        sorted(positions, key=lambda position: -(traces[position].level_db or 0))
        for positions in groups.values()
        if len({traces[position].level_db for position in positions}) > 1
    ]


def thresholds(traces: Sequence[Trace]) -> list[Threshold]:
    """For each ipsilateral series whose responses could be tested."""
    found = []
    for positions in level_series(traces):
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
    return Threshold(
        ear=series[0].ear,
        threshold_db=threshold_db,
        stimulus=series[0].stimulus,
        level_scale=series[0].level_scale,
        bracketed=threshold_db is not None and any(db < threshold_db for db in absent),
    )
