"""When each exam began by the collector's clock, worked out with no help from the unit's own."""

from typing import NamedTuple

from edge_app.store.counter import this_moment
from edge_app.store.database import Connection


class Reading(NamedTuple):
    """The collector's clock showed `clock_s` at some moment between two uptimes of this boot."""

    clock_s: float
    asked_uptime_s: float
    heard_uptime_s: float


def begin(db: Connection, exam_id: str) -> None:
    """An exam is later than the last time that the collector told."""
    boot_id, uptime_s, _ = this_moment()
    sql = "REPLACE INTO exam_times SELECT ?, ?, ?, heard_s, NULL FROM counter"
    db.rows(sql, exam_id, boot_id, uptime_s)


def remember(db: Connection, reading: Reading) -> None:
    db.rows("UPDATE counter SET heard_s = ?", reading.clock_s)


def date_all(db: Connection, reading: Reading) -> None:
    """Uptime dates this boot's exams closely. An earlier boot's are only known to be past."""
    boot_id, uptime_s, _ = this_moment()
    timed = "boot_id = ?3 AND uptime_s BETWEEN 0 AND ?4"
    db.rows(
        f"UPDATE exam_times SET not_after_s = ?1 + iif({timed}, uptime_s, ?4),"
        f" not_before_s = iif({timed}, ?2 + uptime_s, not_before_s) WHERE not_after_s IS NULL",
        reading.clock_s - reading.asked_uptime_s,
        reading.clock_s - reading.heard_uptime_s,
        boot_id,
        uptime_s,
    )


def bounds_s(db: Connection, exam_id: str) -> tuple[float | None, float | None]:
    """Unix times that the exam began neither before nor after."""
    sql = "SELECT not_before_s, not_after_s FROM exam_times WHERE exam_id = ?"
    return next(iter(db.rows(sql, exam_id)), (None, None))
