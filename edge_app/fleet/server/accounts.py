"""The dashboard's accounts and logins, in a file of their own that Datasette never opens."""

import hashlib
import hmac
import os
import secrets
import sqlite3
import time
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlite_utils import Database, Migrations

from edge_app.fleet.server.database import BUSY_TIMEOUT_S, transaction
from edge_app.fleet.server.programme import audit
from edge_app.store.database import StoreError
from wavefive_errors import InputError

SHORTEST_PASSWORD = 8
LOGIN_S = 12 * 3600
# scrypt's N, r and p: 16 MiB, and a few tenths of a second.
_COST = (2**14, 8, 5)

migrations = Migrations("wavefive-accounts")


@migrations()
def first_tables(db: Database) -> None:
    # A removed account stays, without a password, so that no backup brings it back.
    db.execute("CREATE TABLE accounts (key TEXT PRIMARY KEY, name TEXT NOT NULL, password TEXT)")
    db.execute("CREATE TABLE logins (token TEXT PRIMARY KEY, key TEXT NOT NULL, ends_s REAL)")


class Accounts:
    """Names are found in any letter case."""

    def __init__(self, database: Path) -> None:
        self._database = Path(os.path.realpath(database))
        self.path = self._database.with_name(f"{self._database.name}.accounts")

    def names(self) -> list[str]:
        sql = "SELECT name FROM accounts WHERE password NOTNULL ORDER BY key"
        return [name for (name,) in self._read(sql)]

    def named(self, typed: str) -> str | None:
        return next((name for name in self.names() if key_of(name) == key_of(typed)), None)

    def set_password(self, name: str, password: str) -> None:
        """Adds the account if it is new. Whoever is logged in to it is logged out."""
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"The password is too short. Use {SHORTEST_PASSWORD} or more letters.")
        self._set(name, _hashed(password, secrets.token_hex(16), _COST))

    def remove(self, name: str) -> None:
        self._set(name, None)

    def log_in(self, typed: str, password: str) -> tuple[str, str] | None:
        """Gives the name and a token. An unknown name takes as long as a wrong password."""
        sql = "SELECT name, password FROM accounts WHERE key = ? AND password NOTNULL"
        nobody = "$".join(map(str, ("scrypt", *_COST, "", "")))
        name, stored = next(iter(self._read(sql, key_of(typed))), ("", nobody))
        _, n, r, p, salt, _ = stored.split("$")
        if not hmac.compare_digest(_hashed(password, salt, (int(n), int(r), int(p))), stored):
            return None
        token = secrets.token_urlsafe(32)
        with self._open(writing=True) as db:
            db.execute("DELETE FROM logins WHERE ends_s < ?", [time.time()])
            db.execute(
                "INSERT INTO logins SELECT ?, key, ? FROM accounts WHERE key = ? AND password = ?",
                [_digest(token), time.time() + LOGIN_S, key_of(typed), stored],
            )
        return name, token

    def logged_in(self, token: str) -> str | None:
        sql = "SELECT name FROM logins JOIN accounts USING (key) WHERE token = ? AND ends_s > ?"
        return next((name for (name,) in self._read(sql, _digest(token), time.time())), None)

    def log_out(self, token: str) -> None:
        with self._open(writing=True) as db:
            db.execute("DELETE FROM logins WHERE token = ?", [_digest(token)])

    def dump(self) -> list[tuple[str, str | None]]:
        """Names and password hashes, for a backup."""
        return self._read("SELECT name, password FROM accounts ORDER BY key")

    def merge(self, dumped: list[tuple[str, str | None]]) -> int:
        """Adds the accounts that are unknown here, and counts those that can log in."""
        if not dumped:
            return 0
        sql = "INSERT OR IGNORE INTO accounts VALUES (?, ?, ?)"
        with self._open(writing=True) as db:
            added = [p for name, p in dumped if db.execute(sql, [key_of(name), name, p]).rowcount]
        return sum(map(bool, added))

    def _set(self, name: str, password: str | None) -> None:
        with self._open(writing=True) as db:
            db.execute("REPLACE INTO accounts VALUES (?, ?, ?)", [key_of(name), name, password])
            db.execute("DELETE FROM logins WHERE key = ?", [key_of(name)])

    def _read(self, sql: str, *values: object) -> list[Any]:
        if not os.path.lexists(self.path):
            return []
        with self._open(writing=False) as db:
            return db.execute(sql, values).fetchall()

    @contextmanager
    def _open(self, *, writing: bool) -> Iterator[sqlite3.Connection]:
        try:
            with suppress(FileExistsError):
                self.path.touch(0o600, exist_ok=False)
                give_to_owner_of(self._database, self.path)
            with closing(sqlite3.connect(self.path, BUSY_TIMEOUT_S, isolation_level=None)) as db:
                wrapped = Database(db, execute_plugins=False)
                if migrations.pending(wrapped):
                    with transaction(db, self.path):
                        migrations.apply(wrapped)
                with transaction(db, self.path, writing=writing):
                    yield db
        except (OSError, sqlite3.DatabaseError) as error:
            raise StoreError(
                f"Cannot use {self.path}: {error}. Run this as the database's owner. If the file "
                "is damaged, move it aside and restore a backup."
            ) from error


def checked_name(name: str) -> str:
    name = audit.required(name, "name", "Give the person's name.", audit.LONGEST_NAME)
    if not name.isprintable():
        raise InputError("The name holds a control character. Type it again.")
    return name


def key_of(name: str) -> str:
    return unicodedata.normalize("NFKC", audit.storable(name).strip()).casefold()


def give_to_owner_of(model: Path, path: Path) -> None:
    """What is made under sudo must stay usable by the services."""
    if os.geteuid() == 0:
        found = model.stat()
        os.chown(path, found.st_uid, found.st_gid)


def _hashed(password: str, salt: str, cost: tuple[int, int, int]) -> str:
    text, (n, r, p) = unicodedata.normalize("NFKC", password).encode(errors="replace"), cost
    digest = hashlib.scrypt(text, salt=salt.encode(), n=n, r=r, p=p, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${digest.hex()}"


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
