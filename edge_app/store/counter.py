"""Order and age that a wrong clock cannot upset."""

import time
from pathlib import Path
from typing import NamedTuple

from edge_app.store.database import Connection

_DAY_S = 86_400
# Only the clock knows how long the unit was off, and it is believed up to a night's length.
LONGEST_REST_DAYS = 1.0
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Place(NamedTuple):
    """`sequence` orders the exams of one `series`. Every new store begins a series of its own."""

    series: str
    sequence: int


class Moment(NamedTuple):
    boot_id: str
    uptime_s: float
    clock_s: float


def this_moment() -> Moment:
    return Moment(_BOOT_ID.read_text(), time.clock_gettime(time.CLOCK_BOOTTIME), time.time())


def next_place(db: Connection) -> Place:
    sql = "UPDATE counter SET sequence = sequence + 1 RETURNING series, sequence"
    return Place(*db.rows(sql)[0])


def own_series(db: Connection) -> str:
    return db.rows("SELECT series FROM counter")[0][0]


def count_days(db: Connection) -> float:
    """The days that this store has seen go by. Call it inside a transaction."""
    [(days, *last)] = db.rows("SELECT days, boot_id, uptime_s, clock_s FROM counter")
    before, moment = Moment(*last), this_moment()
    if moment.boot_id == before.boot_id:
        days += max(moment.uptime_s - before.uptime_s, 0) / _DAY_S
    elif before.boot_id:
        rested_days = min((moment.clock_s - before.clock_s) / _DAY_S, LONGEST_REST_DAYS)
        days += max(moment.uptime_s / _DAY_S, rested_days)
    db.rows("UPDATE counter SET days = ?, boot_id = ?, uptime_s = ?, clock_s = ?", days, *moment)
    return days
