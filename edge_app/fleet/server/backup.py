"""The server's backup: a ZIP file with `backup.json`, `fleet.sqlite` and `accounts.json`."""

import errno
import itertools
import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlite_utils import Database

from edge_app.fleet.messages import ExamMessage
from edge_app.fleet.server.accounts import Accounts, give_to_owner_of
from edge_app.fleet.server.archive import EXAMS_A_TRANSACTION, Archive
from edge_app.fleet.server.database import now, put, rows
from edge_app.fleet.server.programme import audit
from edge_app.fleet.server.schema import migrations
from edge_app.formats.output import whole_file
from edge_app.store.database import StoreError
from edge_app.version import __version__
from wavefive_errors import InputError

FORMAT, VERSION = "wavefive-server-backup", 1
_MANIFEST, _DATABASE, _ACCOUNTS = "backup.json", "fleet.sqlite", "accounts.json"
_SQLITE_START = b"SQLite format 3\0"
_SUFFIXES = ("-wal", "-shm", "")
_LARGEST_JSON_BYTES = 2**24
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError)
_Dumped = list[tuple[str, str | None]]


class Restored(NamedTuple):
    """What was added. `set_aside` is the new name of a database that was damaged."""

    exams: int
    audit_entries: int
    accounts: int
    set_aside: str | None


def back_up(database: Path, path: Path, *, replace: bool = False) -> dict[str, Any]:
    """Returns the manifest. The database is taken at one instant, and the collector never waits."""
    accounts = Accounts(database)
    live = (os.path.realpath(database), accounts.path)
    if os.path.realpath(path) in (f"{name}{end}" for name in live for end in _SUFFIXES):
        raise InputError(f"{path} is what is being backed up. Choose another name.")
    with (
        closing(Archive(database, create=False)) as archive,
        whole_file(path, replace=replace) as draft,
        tempfile.TemporaryDirectory(dir=draft.parent, prefix=".wavefive-") as scratch,
    ):
        # It holds password hashes. A FAT stick has no modes.
        with suppress(PermissionError):
            draft.chmod(0o600)
        snapshot = Path(scratch) / _DATABASE
        try:
            _copy(archive.db, snapshot)
        except sqlite3.DatabaseError as error:
            raise StoreError(f"Cannot copy {database}: {error}. Check both disks.") from error
        with closing(sqlite3.connect(snapshot)) as db:
            counts = _counts(db)
        dumped = accounts.dump()
        manifest = {"format": FORMAT, "version": VERSION, "created_at": now()}
        manifest |= {"software_version": __version__, **counts}
        manifest["accounts"] = sum(bool(password) for _, password in dumped)
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as packed:
            packed.writestr(_MANIFEST, json.dumps(manifest, indent=2))
            packed.writestr(_ACCOUNTS, json.dumps(dumped))
            packed.write(snapshot, _DATABASE)
    return manifest


def restore(path: Path, database: Path) -> Restored:
    """A sound database keeps all that it has, and gains what it lacks. The services may run.

    The backup is checked before any of it is used. If cut short, run it again.
    """
    database = Path(os.path.realpath(database))
    if database == Path(os.path.realpath(path)):
        raise InputError("--db names the backup itself. Give the database to restore into.")
    try:
        database.parent.mkdir(parents=True, exist_ok=True)
        folder = tempfile.TemporaryDirectory(dir=database.parent, prefix=".restore-")
    except OSError as error:
        raise InputError(
            f"Cannot write in {database.parent}: {error.strerror}. Check --db."
        ) from None
    with folder as scratch:
        copy, aside = Path(scratch) / _DATABASE, None
        dumped = _unpack(path, copy)
        with closing(_checked(path, copy)) as backup:
            counts = _counts(backup.db)
        if database.exists() and _is_damaged(database):
            aside = _set_aside(database)
        if not _put_in_place(copy, database):
            with closing(Archive(database)) as live, closing(Archive(copy)) as backup:
                counts = _merge(backup, live)
    accounts = Accounts(database).merge(dumped)
    with closing(Archive(database)) as live, live.transaction():
        audit.record(live.db, "backup restored", audit.system_user(), audit.storable(path.name))
    return Restored(counts["exams"], counts["audit_entries"], accounts, aside)


def _copy(db: sqlite3.Connection, path: Path) -> None:
    """As bytes, since a folder's name need not be UTF-8."""
    db.execute("VACUUM INTO CAST(? AS TEXT)", [os.fsencode(path.absolute())])


def _counts(db: sqlite3.Connection) -> dict[str, int]:
    sql = "SELECT (SELECT count(*) FROM exams) AS exams, count(*) AS audit_entries FROM audit"
    return rows(db, sql)[0]


def _unpack(path: Path, copy: Path) -> _Dumped:
    """A plain copy of a database is taken too. It has no accounts."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        with file:
            if file.read(len(_SQLITE_START)) == _SQLITE_START:
                uri = f"{path.absolute().as_uri()}?mode=ro"
                with closing(sqlite3.connect(uri, uri=True)) as source:
                    _copy(source, copy)
                return []
            with zipfile.ZipFile(file) as packed:
                return _unzip(path, packed, copy)
    except (*_UNREADABLE, sqlite3.DatabaseError):
        raise _damaged(path) from None
    except OSError as error:
        raise _damaged(path) if error.errno == errno.EINVAL else error from None


def _unzip(path: Path, packed: zipfile.ZipFile, copy: Path) -> _Dumped:
    def small(name: str) -> bytes:
        with packed.open(name) as file:
            return file.read(_LARGEST_JSON_BYTES)

    manifest = json.loads(small(_MANIFEST))
    if not isinstance(manifest, dict) or manifest["format"] != FORMAT:
        raise InputError(f"{path} is no server's backup. For a unit's, use `wavefive restore`.")
    if manifest["version"] != VERSION:
        raise _too_new(path)
    needed = 2 * packed.getinfo(_DATABASE).file_size
    if needed > shutil.disk_usage(copy.parent).free:
        raise StoreError(f"{path} needs {needed / 2**20:.0f} MiB of disk. Free some space.")
    with packed.open(_DATABASE) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
        target.flush()
        os.fsync(target.fileno())
    return TypeAdapter(_Dumped).validate_json(small(_ACCOUNTS))


def _checked(path: Path, copy: Path) -> Archive:
    """Opening it also brings an older backup's tables up to date."""
    if _is_damaged(copy):
        raise _damaged(path)
    try:
        backup = Archive(copy, create=False)
    except InputError:
        raise _damaged(path) from None
    applied = backup.db.execute("SELECT count(*) FROM _sqlite_migrations").fetchone()[0]
    if applied > len(migrations.pending(Database(memory=True))):
        backup.close()
        raise _too_new(path)
    return backup


def _is_damaged(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database)) as db:
            return db.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return True
        raise StoreError(f"Cannot read {database}: {error}. Check its disk.") from error


def _set_aside(database: Path) -> str:
    names = (Path(f"{database}.damaged{f'-{n}' * (n > 1)}") for n in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in _SUFFIXES:
        with suppress(FileNotFoundError):
            Path(f"{database}{suffix}").rename(f"{aside}{suffix}")
    return str(aside)


def _put_in_place(copy: Path, database: Path) -> bool:
    """Unless there is a database, which a running collector may make at any moment."""
    if database.exists():
        return False
    # SQLite would play a dead database's log into this one.
    for suffix in ("-wal", "-shm"):
        Path(f"{database}{suffix}").unlink(missing_ok=True)
    give_to_owner_of(database.parent, copy)
    try:
        os.link(copy, database)
    except OSError:
        return False
    return True


def _merge(backup: Archive, live: Archive) -> dict[str, int]:
    exams = entries = 0
    found = backup.db.execute("SELECT id, received_at FROM exams")
    while batch := found.fetchmany(EXAMS_A_TRANSACTION):
        with live.transaction():
            for exam_id, received_at in batch:
                exams += _merge_exam(backup, live, exam_id, received_at)
    with live.transaction():
        for entry in rows(backup.db, "SELECT * FROM audit ORDER BY at"):
            if not live.db.execute("SELECT 1 FROM audit WHERE id = ?", [entry["id"]]).fetchone():
                del entry["number"]
                put(live.db, "audit", entry)
                entries += 1
                if entry["covers"]:
                    covers = json.loads(entry["covers"])
                    live.register.heed(entry["patient"], bool(entry["simulated"]), covers)
        for table in ("units", "unit_checks"):
            for row in backup.db.execute(f"SELECT * FROM {table}"):
                marks = ", ".join("?" * len(row))
                live.db.execute(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", row)
    return {"exams": exams, "audit_entries": entries}


def _merge_exam(backup: Archive, live: Archive, exam_id: str, received_at: str) -> bool:
    timing, held = backup.register.timing(exam_id), backup.held(exam_id)
    if not (timing and held):
        return False
    live.register.retime(exam_id, timing)
    if lacked := live.lacks(held):
        [(text,)] = backup.db.execute("SELECT message FROM messages WHERE exam_id = ?", [exam_id])
        live.keep(ExamMessage.model_validate_json(text), text, timing, received_at)
    return lacked


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is not a whole backup of a server, so nothing was restored. Use another copy."
    )


def _too_new(path: Path) -> InputError:
    return InputError(f"{path} comes from a newer wavefive. Upgrade this server, then restore it.")
