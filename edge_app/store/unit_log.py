"""Dated records about the unit itself, such as calibrations and self-tests."""

import json
from typing import Any, NamedTuple

from edge_app.store.database import Connection, now


class Entry(NamedTuple):
    at: str
    record: dict[str, Any]


class UnitLog:
    def __init__(self, connection: Connection) -> None:
        self._db = connection

    def add(self, kind: str, record: dict[str, Any], at: str | None = None) -> None:
        sql = "INSERT INTO unit_log (kind, at, record) VALUES (?, ?, ?)"
        self._db.rows(sql, kind, at or now(), json.dumps(record, allow_nan=False))

    def entries(self, kind: str) -> list[Entry]:
        """Oldest first."""
        sql = "SELECT at, record FROM unit_log WHERE kind = ? ORDER BY number"
        return [Entry(at, json.loads(record)) for at, record in self._db.rows(sql, kind)]

    def latest(self, kind: str, *, simulated: bool) -> Entry | None:
        rows = self._db.rows(
            "SELECT at, record FROM unit_log WHERE kind = ?"
            " AND json_extract(record, '$.simulated') = ? ORDER BY number DESC LIMIT 1",
            kind,
            simulated,
        )
        return next((Entry(at, json.loads(record)) for at, record in rows), None)
