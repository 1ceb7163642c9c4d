"""Level series: which traces belong together."""

from collections.abc import Hashable, Sequence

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
