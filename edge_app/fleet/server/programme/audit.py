"""The audit trail: who did what, and why. Triggers keep its rows from being changed."""

import getpass
import json
import secrets
import sqlite3
from datetime import UTC, datetime, timedelta

from wavefive_errors import InputError

LONGEST_TEXT, LONGEST_NAME = 4000, 100


def record(
    db: sqlite3.Connection,
    action: str,
    by: str,
    text: str = "",
    *,
    patient: str | None = None,
    simulated: bool = False,
    unit: str | None = None,
    covers: dict[str, str] | None = None,
) -> None:
    """Entries are ordered by `at`, which rises even if the server's clock is put back."""
    at = datetime.now(UTC)
    if last := db.execute("SELECT max(at) FROM audit").fetchone()[0]:
        at = max(at, datetime.fromisoformat(last) + timedelta(microseconds=1))
    by = required(by, "name", "Say who decides.", LONGEST_NAME)
    seen = None if covers is None else json.dumps(covers)
    db.execute(
        "INSERT INTO audit (at, person, action, patient, simulated, unit, text, covers, id)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            *(at.isoformat(timespec="microseconds"), by, action, patient, simulated, unit),
            *(text, seen, secrets.token_hex(12)),
        ],
    )


def required(text: str, what: str, remedy: str, longest: int = LONGEST_TEXT) -> str:
    text = storable(text).replace("\r\n", "\n").strip()
    if not any(letter.isprintable() and not letter.isspace() for letter in text):
        raise InputError(f"The {what} is empty. {remedy}")
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text):,} characters. Keep it to {longest:,}.")
    return text


def storable(text: str) -> str:
    """A command line may hold bytes that are no UTF-8, and SQLite's text ends at a zero."""
    return text.encode(errors="replace").decode().replace("\0", "")


def system_user() -> str:
    """For what is done on the server's command line without `--by`."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "(command line)"
