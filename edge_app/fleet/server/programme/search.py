"""Finds a baby by the hospital's id, which is turned into pseudonyms and then forgotten."""

import json
import sqlite3
from pathlib import Path

from edge_app.fleet.pseudonym import KEY_FILE, pseudonym, read_key
from edge_app.fleet.server.programme.audit import storable
from edge_app.fleet.server.programme.register import Baby, Register
from edge_app.store.patient import key_of
from wavefive_errors import InputError

_INSTALLED = Path("/etc/wavefive-server/dashboard")


def site_keys(database: Path, data_folder: Path, given: Path | None = None) -> list[bytes]:
    """The one that is given, or else each that can be read in the usual places."""
    if given:
        try:
            return [read_key(given)]
        except OSError as error:
            raise InputError(f"Cannot read {given}: {error.strerror}. Check --key.") from None
    here = database.absolute().parent
    folders = (here, here / "authority", data_folder / "fleet", data_folder / "authority")
    keys = []
    for folder in (*folders, _INSTALLED):
        try:
            keys.append(read_key(folder / KEY_FILE))
        except OSError:
            continue
    return list(dict.fromkeys(keys))


def find(db: sqlite3.Connection, typed: str, keys: list[bytes]) -> list[Baby]:
    """`typed` is a pseudonym, a hospital's id or an exam's id. Real babies come first."""
    if not (typed := storable(typed).strip()):
        raise InputError("The patient's id is empty. Give the hospital's id, or the pseudonym.")
    # The first release sent no `lookup`, so the likely spellings are tried too.
    spellings = [typed, typed.upper(), typed.lower(), typed.capitalize()]
    lookups = [key_of(typed)] if key_of(typed) == typed.casefold() else []
    names, lookups = (
        [*texts, *(pseudonym(key, text) for key in keys for text in texts)]
        for texts in (spellings, lookups)
    )
    found = db.execute(
        "SELECT simulated, patient FROM sittings WHERE patient IN (SELECT value FROM json_each(?1))"
        " UNION SELECT simulated, patient FROM sittings"
        " WHERE lookup IN (SELECT value FROM json_each(?2))"
        " UNION SELECT simulated, patient FROM sittings WHERE exam_id = ?3"
        " UNION SELECT simulated, patient FROM aliases"
        " WHERE alias IN (SELECT value FROM json_each(?1)) ORDER BY 1, 2",
        [json.dumps(names), json.dumps(lookups), typed],
    ).fetchall()
    if not found and not keys:
        raise InputError(
            f"No pseudonym matches, and a hospital's id cannot be looked up without the site's "
            f"{KEY_FILE}. Give it with --key, or put it beside the database."
        )
    register = Register(db)
    babies = filter(None, (register.baby(name, bool(simulated)) for simulated, name in found))
    return list({(baby.patient, baby.simulated): baby for baby in babies}.values())


def find_one(db: sqlite3.Connection, typed: str, keys: list[bytes], *, simulated: bool) -> Baby:
    """A simulated baby is meant if that is asked for, or if no real one matches."""
    found = find(db, typed, keys)
    found = [baby for baby in found if baby.simulated == simulated] or found * (not simulated)
    if not found:
        raise InputError(
            "No baby has that id. Check it, and that its unit has uploaded and has the site's key."
        )
    by_name = [baby for baby in found if typed.strip() in baby.names]
    if len(found := by_name or found) > 1:
        choices = ", ".join(f"{baby.patient} ({baby.case.state})" for baby in found)
        raise InputError(f"Several babies share that id. Give one of the pseudonyms {choices}.")
    return found[0]
