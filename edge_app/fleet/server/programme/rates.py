"""How screening goes, by week, unit and screener. Voided exams are left out."""

import sqlite3
import statistics
from collections import defaultdict
from datetime import date, timedelta
from typing import Any, NamedTuple


class _Screening(NamedTuple):
    week: str
    unit: str
    screener: str
    left: str | None
    right: str | None
    seconds: float
    repeat: bool


def mondays(today: date, weeks: int) -> list[str]:
    last = today - timedelta(days=today.weekday())
    return [(last - timedelta(weeks=n)).isoformat() for n in reversed(range(weeks))]


def rates(
    db: sqlite3.Connection,
    *,
    since: str,
    simulated: bool,
    unit: str | None = None,
    screener: str | None = None,
) -> dict[str, list[dict[str, Any]]]:
    """The percentages are of ears, and `repeats` are screenings of a baby who had one before."""
    counts = "screening AND NOT voided AND coalesce(left_outcome, right_outcome) IS NOT NULL"
    found = db.execute(
        f"""SELECT date(at, '-6 days', 'weekday 1'), unit, coalesce(screener, ''),
            left_outcome, right_outcome, seconds, EXISTS (
                SELECT 1 FROM sittings INDEXED BY sittings_by_patient
                WHERE patient = s.patient AND exam_id != s.exam_id AND simulated = s.simulated
                AND {counts} AND (at, exam_id) < (s.at, s.exam_id))
        FROM sittings AS s WHERE simulated = ?1 AND at >= ?2 AND {counts}
            AND unit = coalesce(?3, unit) AND (?4 IS NULL OR screener = ?4)""",
        [simulated, since, unit, screener],
    )
    screenings = list(map(_Screening._make, found))
    return {by: _grouped(screenings, by) for by in ("week", "unit", "screener")}


def _grouped(screenings: list[_Screening], by: str) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for screening in screenings:
        groups[getattr(screening, by)].append(screening)
    return [{"name": name} | _figures(group) for name, group in sorted(groups.items())]


def _figures(group: list[_Screening]) -> dict[str, Any]:
    ears = [outcome for each in group for outcome in (each.left, each.right) if outcome]
    return {
        "screenings": len(group),
        "ears": len(ears),
        "repeats": sum(each.repeat for each in group),
        "refer_percent": round(100 * ears.count("refer") / len(ears), 1),
        "incomplete_percent": round(100 * ears.count("incomplete") / len(ears), 1),
        "median_seconds": round(statistics.median(each.seconds for each in group), 1),
    }
