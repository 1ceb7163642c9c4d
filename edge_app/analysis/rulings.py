"""What a trace carries for its threshold: the operator's rulings, and the correction to eHL."""

import heapq
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Protocol, TypeVar

from pydantic import Field

from edge_app.analysis.base_model import Record
from edge_app.condition import Condition

RuledResponse = Literal["present", "absent", "inconclusive"]
RuledThreshold = Literal["threshold", "or better", "no response", "undetermined"]
Subject = Literal["response", "threshold"]


class Correction(Record):
    """What is added to dB nHL for dB eHL. It is `provisional` if its source is unverified."""

    db: float
    source: str
    provisional: bool


class Overrule(Record):
    """One entry of a log that only grows. With `to` null, it takes the one before it back.

    It is `of` its trace's response, or of the threshold of that trace's series. `level_db` is a
    threshold's, on the series' own scale. `marks_ms` holds the operator's marks that it hid.
    """

    of: Subject
    to: RuledResponse | RuledThreshold | None = None
    level_db: Annotated[float, Field(ge=-100, le=200)] | None = None
    at: str
    by: str | None = None
    reason: str
    marks_ms: dict[str, float] | None = None


def standing(log: Iterable[Overrule], of: Subject) -> Overrule | None:
    """The last word, unless it was taken back."""
    entries = [entry for entry in log if entry.of == of]
    return entries[-1] if entries and entries[-1].to else None


class _Logged(Protocol):
    @property
    def overrules(self) -> Sequence[Overrule]: ...


_Trace = TypeVar("_Trace", bound=_Logged)


def log_of(traces: Iterable[_Trace]) -> list[tuple[Overrule, _Trace]]:
    """Every entry with its trace, the oldest first. One trace's entries keep their order."""
    logs = ([(entry, trace) for entry in trace.overrules] for trace in traces)
    return list(heapq.merge(*logs, key=lambda pair: pair[0].at))


def series_name(trace: Condition) -> str:
    return " ".join(filter(None, [trace.ear, trace.step or trace.stimulus])) or "the series"


def ruling_text(entry: Overrule, trace: str, series: str, level_scale: str | None) -> str:
    """`trace` and `series` name those whose log holds the entry."""
    what = f"the response of {trace}" if entry.of == "response" else f"the threshold of {series}"
    level = f"{entry.level_db or 0:g} dB {level_scale or ''}".strip()
    words = {
        "threshold": level,
        "or better": f"{level} or better",
        "no response": f"no response at {level}",
    }
    done = f"set {what} to {words.get(entry.to or '', entry.to)}"
    done = done if entry.to else f"took back the ruling on {what}"
    why = f": {entry.reason}" if entry.reason else ""
    line = f"{entry.at[:16].replace('T', ' ')}, {entry.by or 'the operator'} {done}{why}"
    return line + "." * (not line.endswith((".", "!", "?")))
