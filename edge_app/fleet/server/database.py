"""Opens the collector's SQLite file, and turns its failures into errors that say what to do."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from edge_app.fleet.server.schema import APPLICATION_ID, migrations
from edge_app.store.database import StoreError
from wavefive_errors import InputError

BUSY_TIMEOUT_S = 5


class ArchiveBusyError(StoreError):
    """Another program holds the file, for now."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def in_utc(time: str) -> str:
    return datetime.fromisoformat(time).astimezone(UTC).isoformat(timespec="seconds")


def connect(path: Path, *, create: bool) -> sqlite3.Connection:
    """Brings the tables up to date. A file that is so already is not written to."""
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        uri = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        db = sqlite3.connect(uri, uri=True, timeout=BUSY_TIMEOUT_S, isolation_level=None)
        try:
            _prepare(db, path, create)
        except BaseException:
            db.close()
            raise
    except (OSError, sqlite3.DatabaseError) as error:
        raise InputError(
            f"Cannot use {path} as the database: {error}. Check --db, and that this user can "
            "write the file and its folder."
        ) from error
    return db


@contextmanager
def transaction(db: sqlite3.Connection, path: Path, *, writing: bool = True) -> Iterator[None]:
    """On leaving it, all is on the disk."""
    try:
        db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        yield
        db.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        cause = f"Cannot {'write' if writing else 'read'} {path}: {error}."
        if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise ArchiveBusyError(f"{cause} Close the program that holds it.") from error
        raise StoreError(
            f"{cause} Check its disk and its owner. The units keep every exam that is not "
            "confirmed."
        ) from error
    finally:
        db.rollback()


def put(db: sqlite3.Connection, table: str, row: dict[str, Any]) -> None:
    marks = ", ".join("?" * len(row))
    db.execute(f"REPLACE INTO {table} ({', '.join(row)}) VALUES ({marks})", list(row.values()))


def rows(db: sqlite3.Connection, sql: str, *values: object) -> list[dict[str, Any]]:
    found = db.execute(sql, values)
    names = [column[0] for column in found.description]
    return [dict(zip(names, row, strict=True)) for row in found]


def _prepare(db: sqlite3.Connection, path: Path, create: bool) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        if not create or db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{path} is not a collector's database. Check --db.")
        db.execute(f"PRAGMA application_id={APPLICATION_ID}")
    for pragma in ("journal_mode=WAL", "synchronous=FULL"):
        db.execute(f"PRAGMA {pragma}")
    wrapped = Database(db, execute_plugins=False)
    if migrations.pending(wrapped):
        # The collector and the dashboard start together after an upgrade.
        with transaction(db, path):
            migrations.apply(wrapped)
