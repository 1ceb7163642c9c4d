"""Which traces every subject of a study has, and over what time."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from edge_app.analysis.base_model import Record
from edge_app.analysis.result import TraceResult
from edge_app.analysis.trace import Trace
from edge_app.cohort.sheet import name_key
from edge_app.condition import Population
from stimuli.levels import Ear, Side

LONGEST_MS = 15.0
SHORTEST_MS = 4.0
CONDITIONS = ("ear", "side", "stimulus", "level_db", "level_scale", "rate_hz")
_WORDS = {"level_db": "level", "level_scale": "level scale", "rate_hz": "rate"}
_LEFT = re.compile(r"(?<![a-z])l(eft)?(?![a-z])")


class Slot(Record):
    """One trace of the study. What the files did not state, or disagreed on, is None."""

    name: str
    ear: Ear | None = None
    side: Side | None = None
    stimulus: str | None = None
    level_db: float | None = None
    level_scale: str | None = None
    rate_hz: float | None = None
    population: Population = "adult"
    sample_rate_hz: float | None = None

    def resampled(self, trace: Trace | TraceResult) -> bool:
        """Whether the trace has another sample rate, which alone shifts the spectral slope."""
        ours = self.sample_rate_hz
        return ours is not None and not math.isclose(ours, trace.sample_rate_hz, rel_tol=0.01)

    def difference(self, trace: Trace | TraceResult) -> str | None:
        """The first known way in which the trace was recorded otherwise."""
        for key in CONDITIONS:
            ours, theirs = getattr(self, key), getattr(trace, key)
            if ours is None or theirs is None or ours == theirs:
                continue
            if isinstance(ours, str):
                return f"{_WORDS.get(key, key)} {theirs}, not {ours}"
            if not math.isclose(ours, theirs, rel_tol=0.01):
                return f"{_WORDS[key]} {theirs:g}, not {ours:g}"
        return None


class Layout(Record):
    """`pairs` holds the places in `slots` of each left and right, whose mean is a curve too."""

    slots: list[Slot] = Field(min_length=1)
    pairs: list[tuple[int, int]]
    from_ms: float = Field(ge=0)
    to_ms: float = Field(le=LONGEST_MS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any(not 0 <= place < len(self.slots) for pair in self.pairs for place in pair):
            raise ValueError("a pair names no trace")
        if self.to_ms - self.from_ms < SHORTEST_MS:
            raise ValueError("the time is too short")
        return self

    @property
    def curve_names(self) -> list[str]:
        names = [slot.name for slot in self.slots]
        return names + [f"mean of {names[left]} and {names[right]}" for left, right in self.pairs]


def covered_ms(trace: Trace) -> tuple[float, float]:
    """To a tenth of a ms. A trace reaches one sample beyond each end, as 10 ms ends at 9.95."""
    slack_ms = min(1000 / trace.sample_rate_hz, 0.25) + 0.005
    first_ms, last_ms = trace.time_ms[0] - slack_ms, trace.time_ms[-1] + slack_ms
    return max(math.ceil(first_ms * 10) / 10, 0), min(math.floor(last_ms * 10) / 10, LONGEST_MS)


def distinct_names(traces: Sequence[Trace | TraceResult]) -> list[str]:
    """Repeats of a name are numbered in order."""
    seen: Counter[str] = Counter()
    names = []
    for trace in traces:
        seen[key := name_key(trace.name)] += 1
        names.append(trace.name + (f" ({seen[key]})" if seen[key] > 1 else ""))
    return names


def side_pairs(slots: Sequence[Slot]) -> list[tuple[int, int]]:
    """Names that differ only in left and right, or L and R; then one ear's ipsi and contra."""
    places = {name_key(slot.name): place for place, slot in enumerate(slots)}
    pairs = []
    for name, place in places.items():
        if "ipsi" in name and (other := places.get(name.replace("ipsi", "contra"))) is not None:
            pairs.append((place, other))
        elif "contra" not in name and (found := list(_LEFT.finditer(name))):
            last = found[-1]
            right = name[: last.start()] + ("right" if last[1] else "r") + name[last.end() :]
            if right in places:
                pairs.append((place, places[right]))
    return pairs
