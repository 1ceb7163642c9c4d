"""Which of two exams came first, as far as that is certain."""

from dataclasses import dataclass
from datetime import UTC, datetime

from edge_app.pathway.standing import Sitting

# A clock that is further than this from the collector's is wrong.
CLOCK_TOLERANCE_S = 120


@dataclass(frozen=True)
class Timing:
    """Unix times. `stamped_s` is by the unit's clock, and the others by the collector's.

    `series` and `sequence` are missing from a unit of the first release.
    """

    unit: str
    series: str | None
    sequence: int | None
    stamped_s: float
    arrived_s: float
    not_before_s: float | None
    not_after_s: float
    clock_doubted: bool

    @property
    def likely_s(self) -> float:
        """For showing and for due dates: the stamp, unless it is known to be wrong."""
        earliest_s = self.not_before_s
        if self.stamped_s > self.not_after_s + CLOCK_TOLERANCE_S:
            return self.not_after_s
        if earliest_s is not None and self.stamped_s < earliest_s - CLOCK_TOLERANCE_S:
            return earliest_s
        return self.not_after_s if self.clock_doubted and earliest_s is None else self.stamped_s


@dataclass(frozen=True)
class Entry:
    """`forked` is true once a copy of the unit's card has used this or an earlier number.

    `no_response` names the ears that never answered in an exam that is no screening.
    """

    sitting: Sitting
    timing: Timing
    forked: bool = False
    no_response: str | None = None

    def before(self, other: "Entry") -> bool:
        """False both ways means that the order is in doubt."""
        one, two = self.timing, other.timing
        if one.unit == two.unit and one.sequence is not None and two.sequence is not None:
            if one.series == two.series and not (self.forked and other.forked):
                return one.sequence < two.sequence
        elif one.unit == two.unit:
            # With no numbers, the order of its outbox and its clock must agree.
            agreed = one.arrived_s < two.arrived_s and one.stamped_s <= two.stamped_s
            if agreed and not (one.clock_doubted or two.clock_doubted):
                return True
        if two.not_before_s is None:
            return False
        # The unit's own clock can add doubt, and never takes any away.
        return one.not_after_s < min(two.not_before_s, two.stamped_s + CLOCK_TOLERANCE_S)


def likely_order(entries: list[Entry]) -> list[Entry]:
    """By the collector's clock, and within a series by its numbers."""
    ordered = sorted(entries, key=lambda e: (e.timing.not_after_s, e.sitting.exam_id))
    places: dict[tuple[str, str | None], list[int]] = {}
    for place, entry in enumerate(ordered):
        if entry.timing.sequence is not None and not entry.forked:
            places.setdefault((entry.timing.unit, entry.timing.series), []).append(place)
    for taken in places.values():
        numbered = sorted((ordered[n] for n in taken), key=lambda e: e.timing.sequence or 0)
        for place, entry in zip(taken, numbered, strict=True):
            ordered[place] = entry
    return ordered


def as_late_as_possible(entry: Entry, ordered: list[Entry]) -> list[Entry]:
    """Only what is certainly later stays behind it."""
    others = [other for other in ordered if other is not entry]
    return [*(e for e in others if not entry.before(e)), entry, *filter(entry.before, others)]


def utc(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="seconds")
