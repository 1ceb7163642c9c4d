"""What is known of each unit's state and of the collector's. `unit_health` words the trouble."""

import sqlite3
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from edge_app.fleet.messages import Status
from edge_app.fleet.server.database import in_utc, now, put, rows
from edge_app.fleet.server.programme import audit
from wavefive_errors import InputError

HEARTBEAT_S = 5
_LONGEST_SILENCE = timedelta(seconds=30)
_CERTIFICATE_WARNING = timedelta(days=60)
_TOKENS_KEPT = 20
_CHECKS = (
    *("daily_check_at", "daily_check_failed", "selftest_failed"),
    *("certificate_serial", "certificate_ends_at"),
)
_REPORTED = (
    *("software_version", "calibrated_at", "calibration_due", "selftest_passed_at"),
    *("backlog", "refused", "free_disk_mib"),
)


def seen(db: sqlite3.Connection, unit: str, at: str) -> None:
    db.execute(
        "INSERT INTO units (unit, last_seen_at) VALUES (?, ?) ON CONFLICT DO UPDATE"
        " SET last_seen_at = max(last_seen_at, excluded.last_seen_at)",
        [unit, at],
    )


def add_status(db: sqlite3.Connection, unit: str, status: Status, *, replayed: bool) -> None:
    """A will, or a status that the broker has kept, is no sign of life now."""
    sent_at, old = in_utc(status.sent_at), replayed or status.state == "lost"
    known = db.execute("SELECT reported_at FROM units WHERE unit = ?", [unit]).fetchone()
    if not old:
        seen(db, unit, now())
    elif not known or sent_at <= now():
        seen(db, unit, min(sent_at, now()))
    _update(db, "units", unit, {"state": status.state})
    db.execute("INSERT OR IGNORE INTO unit_checks (unit) VALUES (?)", [unit])
    if not (old and known and (known[0] or "") >= sent_at):
        reported = {name: getattr(status, name) for name in _REPORTED}
        _update(db, "units", unit, reported | {"reported_at": sent_at})
        _update(db, "unit_checks", unit, {name: getattr(status, name) for name in _CHECKS})
    error_s = round(datetime.fromisoformat(sent_at).timestamp() - time.time())
    # An old status cannot show that a clock is behind, but it can that one is ahead.
    if not old or error_s > 0:
        _update(db, "unit_checks", unit, {"clock_error_s": error_s})
    if not old:
        _update(db, "unit_checks", unit, {"live_at": now()})
        for kind in ("run", "boot", "series"):
            if (token := getattr(status, kind)) and _comes_back(db, unit, kind, token):
                _update(db, "unit_checks", unit, {"cloned_at": now()})


def clock_error_s(db: sqlite3.Connection, unit: str) -> float | None:
    row = db.execute("SELECT clock_error_s FROM unit_checks WHERE unit = ?", [unit]).fetchone()
    return row[0] if row else None


def units(db: sqlite3.Connection) -> list[dict[str, Any]]:
    """Those in service, the troubled ones first."""
    return rows(
        db,
        "SELECT unit_health.*, clock_error_s, daily_check_at, certificate_ends_at"
        " FROM unit_health LEFT JOIN unit_checks USING (unit)"
        " ORDER BY attention = '', attention NOT LIKE 'silent%', unit",
    )


def retire(db: sqlite3.Connection, unit: str, by: str, reason: str, *, undo: bool = False) -> None:
    """Its exams and babies stay, and any more that it sends are taken."""
    unit = audit.storable(unit)
    if not db.execute("SELECT 1 FROM units WHERE unit = ?", [unit]).fetchone():
        raise InputError(f"No unit named {unit!r} has reported. `programme units` lists them.")
    if undo and not db.execute("SELECT 1 FROM retired_units WHERE unit = ?", [unit]).fetchone():
        raise InputError(f"{unit} is not retired, so nothing was changed.")
    reason = audit.required(reason, "reason", "Say what became of the unit.")
    audit.record(db, "unit back in service" if undo else "unit retired", by, reason, unit=unit)


def collector_trouble(db: sqlite3.Connection) -> list[str]:
    runs = rows(db, "SELECT * FROM collector_runs ORDER BY alive_at DESC, rowid DESC LIMIT 1")
    if not runs:
        return ["No collector is running on this database, so new exams do not arrive. Start it."]
    [run], trouble, present = runs, [], datetime.now(UTC)
    alive_at = datetime.fromisoformat(run["alive_at"])
    if run["state"] == "stopped" or abs(present - alive_at) > _LONGEST_SILENCE:
        trouble.append(
            f"The collector has stopped: it last ran at {alive_at:%Y-%m-%d %H:%M} UTC. New exams "
            "wait on the units. Start it."
        )
    elif run["state"] != "connected":
        trouble.append("The collector cannot reach the broker, so new exams wait. See its log.")
    ends_at = run["certificate_ends_at"]
    if ends_at and datetime.fromisoformat(ends_at) - present < _CERTIFICATE_WARNING:
        trouble.append(f"The server's certificate ends on {ends_at[:10]}. Run setup-server.sh.")
    return trouble


def _comes_back(db: sqlite3.Connection, unit: str, kind: str, token: str) -> bool:
    whose = "FROM unit_tokens WHERE unit = ?1 AND kind = ?2"
    known = [t for (t,) in db.execute(f"SELECT token {whose} ORDER BY number DESC", [unit, kind])]
    if known[:1] == [token]:
        return False
    put(db, "unit_tokens", {"unit": unit, "kind": kind, "token": token})
    for oldest in set(known[_TOKENS_KEPT:]) - {token}:
        db.execute(f"DELETE {whose} AND token = ?3", [unit, kind, oldest])
    return token in known


def _update(db: sqlite3.Connection, table: str, unit: str, values: dict[str, Any]) -> None:
    changes = ", ".join(f"{name} = ?" for name in values)
    db.execute(f"UPDATE {table} SET {changes} WHERE unit = ?", [*values.values(), unit])
