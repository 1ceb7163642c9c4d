"""Which traces are each other's left and right."""

from collections.abc import Callable, Hashable, Iterator, Sequence

from edge_app.analysis.result import TraceResult


def electrode_pairs(traces: Sequence[TraceResult]) -> Iterator[tuple[int, int]]:
    """The positions of the left and right electrode of one recording."""
    return _pairs(traces, lambda t: (t.side or t.ear, t.side and t.ear))


def ear_pairs(traces: Sequence[TraceResult]) -> Iterator[tuple[int, int]]:
    """The positions of the left and right ear's traces, ipsilateral or contralateral alike."""
    return _pairs(traces, lambda t: (t.ear, t.contralateral))


def _pairs(
    traces: Sequence[TraceResult], split: Callable[[TraceResult], tuple[str | None, Hashable]]
) -> Iterator[tuple[int, int]]:
    """Repeats are paired in order. With more on one side, nobody can say which belong together."""
    conditions: dict[Hashable, dict[str | None, list[int]]] = {}
    for position, t in enumerate(traces):
        hand, shared = split(t)
        key = (shared, t.step, t.stimulus, t.level_db, t.level_scale, t.rate_hz)
        conditions.setdefault(key, {}).setdefault(hand, []).append(position)
    for hands in conditions.values():
        lefts, rights = hands.get("left", []), hands.get("right", [])
        if len(lefts) == len(rights):
            yield from zip(lefts, rights, strict=True)
