"""Opens the SQLite file, and turns its failures into errors that say what to do."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from edge_app.store.schema import migrations
from wavefive_errors import WavefiveError

FILE_NAME = "wavefive.sqlite"
_BUSY_TIMEOUT_S = 20


class StoreError(WavefiveError):
    """The data folder cannot be read or written."""

    exit_code = 3


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class Connection:
    """One thread's connection."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        with self.explained():
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._sqlite = sqlite3.connect(
                self.path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._sqlite.close()

    def rows(self, sql: str, *values: object) -> list[Any]:
        with self.explained():
            return self._sqlite.execute(sql, values).fetchall()

    @contextmanager
    def transaction(self, *, writing: bool = True) -> Iterator[None]:
        """A writer takes the lock at once, so that it waits for another one and does not fail."""
        if self._sqlite.in_transaction:
            yield
            return
        self.rows("BEGIN IMMEDIATE" if writing else "BEGIN")
        try:
            yield
            self.rows("COMMIT")
        finally:
            self._sqlite.rollback()

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"Cannot use the data folder {self.folder}: {error.strerror}. Check its disk and "
                "permissions, or set WAVEFIVE_DATA_DIR to another folder."
            ) from error
        except sqlite3.DatabaseError as error:
            raise StoreError(f"Cannot use {self.path}: {error}. {_remedy(error)}") from error

    def _prepare(self) -> None:
        db = Database(self._sqlite, execute_plugins=False)
        # Two programs may find the same empty folder at the same moment.
        with (self.folder / "open.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
                db.execute(f"PRAGMA {pragma}")
            if migrations.pending(db):
                migrations.apply(db)


def _remedy(error: sqlite3.DatabaseError) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "The disk is full or failing. Free some space; what was saved before is safe."
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "Another program holds it. Close that program and try again."
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return "Move the file aside, keep it, and restore a backup."
    return "Check the folder's permissions, or set WAVEFIVE_DATA_DIR to another folder."
