"""Which traces are repeats of one another, and how to say so."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from edge_app.analysis.trace import Trace

# A rate that was measured from triggers scatters by less than this share.
_SAME_RATE = 0.05
_MOST_LISTED = 6
_MOST_POOLS_TOLD = 20
_LABELS: dict[str, Callable[[Trace], object]] = {
    "ear": lambda trace: trace.ear,
    "electrode": lambda trace: trace.side,
    "stimulus": lambda trace: trace.stimulus,
    "level": lambda trace: trace.level_text,
    "masking": lambda trace: trace.masking_db and f"{trace.masking_db:g} dB SPL",
    "tube": lambda trace: "clamped" if trace.clamped else None,
    "label": lambda trace: trace.step,
    "age": lambda trace: trace.age_weeks and f"{trace.age_weeks:.0f} weeks",
}


def repeats_in(traces: Sequence[Trace]) -> list[list[Trace]]:
    return [[traces[k] for k in positions] for positions in positions_of_repeats(traces)]


def positions_of_repeats(traces: Sequence[Trace]) -> list[list[int]]:
    """For each condition, in the order in which the conditions first come."""
    groups: dict[object, list[int]] = {}
    rates_hz: dict[object, list[float]] = {}
    for position, trace in enumerate(traces):
        key = (*(label(trace) for label in _LABELS.values()), trace.level_scale)
        rate = _place(trace.rate_hz, rates_hz.setdefault(key, []))
        groups.setdefault((key, rate), []).append(position)
    return list(groups.values())


def account_of(traces: Sequence[Trace]) -> list[str]:
    """What pooling merges, and what it keeps apart."""
    groups = repeats_in(traces)
    pools = [group for group in groups if len(group) > 1]
    told = _listed(map(_members, pools), _MOST_POOLS_TOLD)
    notes = [f"Pooled as repeats: {told}."] if pools else []
    labels = _LABELS | {"rate": lambda trace: trace.rate_hz and f"{trace.rate_hz:.3g}/s"}
    differing = [
        f"{what} ({_listed(str(value or 'none')[:60] for value in values)})"
        for what, label in labels.items()
        if len(values := dict.fromkeys(label(group[0]) for group in groups)) > 1
    ]
    if differing:
        start = "Kept apart" if pools else "Nothing was pooled. The traces were kept apart"
        notes.append(f"{start} by {' and by '.join(differing)}.")
    return notes


def _place(rate_hz: float | None, known_hz: list[float]) -> int:
    """Among the rates seen so far, which it joins if it is new. An unknown rate is the first."""
    if rate_hz is None:
        return 0
    for at, known in enumerate(known_hz):
        if abs(rate_hz - known) <= _SAME_RATE * known:
            return at
    known_hz.append(rate_hz)
    return len(known_hz) - 1


def _members(repeats: list[Trace]) -> str:
    names = Counter(re.sub(r" #\d+$", "", trace.name[:60]) for trace in repeats)
    counted = (f"{count} × {name}" if count > 1 else name for name, count in names.items())
    return _listed(counted, gap=" + ")


def _listed(texts: Iterable[str], most: int = _MOST_LISTED, gap: str = "; ") -> str:
    shown = list(texts)
    return gap.join(shown[:most]) + f" and {len(shown) - most} more" * (len(shown) > most)
