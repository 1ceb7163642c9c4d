"""How screening goes, by week, unit and screener. Voided exams are left out."""

import sqlite3
from datetime import date, timedelta
from typing import Any, Literal

from edge_app.fleet.server.database import rows

Grouping = Literal["week", "unit", "screener"]
_GROUP = {
    "week": "date(at, '-6 days', 'weekday 1')",
    "unit": "unit",
    "screener": "coalesce(screener, '')",
}


def mondays(today: date, weeks: int) -> list[str]:
    last = today - timedelta(days=today.weekday())
    return [(last - timedelta(weeks=n)).isoformat() for n in reversed(range(weeks))]


def rates(
    db: sqlite3.Connection,
    by: Grouping,
    *,
    since: str,
    simulated: bool,
    unit: str | None = None,
    screener: str | None = None,
) -> list[dict[str, Any]]:
    """The percentages are of ears, and `repeats` are screenings of a baby who had one before."""
    return rows(
        db,
        f"""SELECT name, count(*) AS screenings, sum(ears) AS ears, sum(again) AS repeats,
            round(100.0 * sum(referred) / sum(ears), 1) AS refer_percent,
            round(100.0 * sum(incomplete) / sum(ears), 1) AS incomplete_percent,
            round(avg(seconds) FILTER (WHERE place IN ((total + 1) / 2, total / 2 + 1)), 1)
                AS median_seconds
        FROM (
            SELECT {_GROUP[by]} AS name, seconds,
                (left_outcome IS NOT NULL) + (right_outcome IS NOT NULL) AS ears,
                (left_outcome IS 'refer') + (right_outcome IS 'refer') AS referred,
                (left_outcome IS 'incomplete') + (right_outcome IS 'incomplete') AS incomplete,
                EXISTS (
                    SELECT 1 FROM sittings AS o INDEXED BY sittings_by_patient
                    WHERE o.patient = s.patient AND o.simulated = s.simulated AND NOT o.voided
                    AND o.screening AND coalesce(o.left_outcome, o.right_outcome) IS NOT NULL
                    AND (o.at, o.exam_id) < (s.at, s.exam_id)) AS again,
                row_number() OVER (PARTITION BY {_GROUP[by]} ORDER BY seconds) AS place,
                count(*) OVER (PARTITION BY {_GROUP[by]}) AS total
            FROM sittings AS s
            WHERE simulated = ?1 AND at >= ?2 AND screening AND NOT voided
                AND coalesce(left_outcome, right_outcome) IS NOT NULL
                AND unit = coalesce(?3, unit) AND (?4 IS NULL OR screener = ?4))
        GROUP BY name ORDER BY name""",
        *(simulated, since, unit, screener),
    )
