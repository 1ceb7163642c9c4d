"""Merges a backup into a data folder. Nothing that is there is lost, and the unit may be in use."""

import errno
import filecmp
import itertools
import json
import os
import shutil
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path, PurePath
from typing import NamedTuple

from edge_app.store.backup import DATA, FORMAT, MANIFEST, SET_ASIDE, VERSION, is_kept
from edge_app.store.counter import count_days
from edge_app.store.database import FILE_NAME, Connection, StoreError
from edge_app.store.patients import DETAILS, Patients, patient_from
from wavefive_errors import InputError

_LARGEST_MANIFEST_BYTES = 2**24
# Few enough that an exam which is being recorded never waits long for the lock.
_EXAMS_A_TRANSACTION = 10
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError)


class Restored(NamedTuple):
    """`set_aside` are the new names of the files that differed from the backup's."""

    exams: int
    exams_already_here: int
    files: list[str]
    set_aside: list[str]


def restore(path: Path, folder: Path) -> Restored:
    """All of the backup is checked before any of it is used. If cut short, run it again."""
    with (
        closing(Connection(folder)) as db,
        db.explained(),
        tempfile.TemporaryDirectory(dir=folder, prefix=".restore-") as scratch,
    ):
        unpacked = Path(scratch)
        names = _unpack(path, unpacked)
        _check_database(path, unpacked, db)
        db.rows("ATTACH ? AS backup", str(unpacked / FILE_NAME))
        exams = _merge_exams(db)
        _merge_log(db)
        in_backup = db.rows("SELECT count(*) FROM backup.exams")[0][0]
        set_aside = [_put_in_place(unpacked / name, folder / name) for name in names]
    return Restored(
        exams,
        in_backup - exams,
        [name.as_posix() for name in names],
        [str(aside) for aside in set_aside if aside],
    )


def _unpack(path: Path, into: Path) -> list[PurePath]:
    """Returns the files other than the database."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            _check_manifest(path, archive)
            inside = (PurePath(item.filename) for item in archive.infolist() if not item.is_dir())
            names = [name.relative_to(DATA) for name in inside if name.is_relative_to(DATA)]
            names = list(filter(is_kept, dict.fromkeys(names)))
            # The database is written twice: unpacked, then merged.
            needed = 2 * sum(item.file_size for item in archive.infolist())
            if needed > shutil.disk_usage(into).free:
                raise StoreError(f"{path} needs {needed / 2**20:.0f} MiB of disk. Free some space.")
            for name in (PurePath(FILE_NAME), *names):
                (into / name).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(str(DATA / name)) as source, (into / name).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                    copy.flush()
                    os.fsync(copy.fileno())
    except _UNREADABLE:
        raise _damaged(path) from None
    except OSError as error:
        # An archive that has lost its start sends zipfile to a place before the first byte.
        raise _damaged(path) if error.errno == errno.EINVAL else error from None
    return names


def _check_manifest(path: Path, archive: zipfile.ZipFile) -> None:
    with archive.open(MANIFEST) as file:
        manifest = json.loads(file.read(_LARGEST_MANIFEST_BYTES))
    if not isinstance(manifest, dict) or manifest["format"] != FORMAT:
        raise _damaged(path)
    if manifest["version"] != VERSION:
        raise _too_new(path)


def _check_database(path: Path, unpacked: Path, live: Connection) -> None:
    """Opening it also brings an older backup's tables up to date."""
    if not (unpacked / FILE_NAME).stat().st_size:
        raise _damaged(path)
    try:
        with closing(Connection(unpacked)) as backup:
            if backup.rows("PRAGMA quick_check(1)") != [("ok",)]:
                raise _damaged(path)
            tables = _columns_by_table(backup)
    except StoreError:
        raise _damaged(path) from None
    if tables != _columns_by_table(live):
        raise _too_new(path)


def _columns_by_table(db: Connection) -> dict[str, list[str]]:
    """Of the tables that hold parts of exams. `number` is left for the table to give anew."""
    found = db.rows(
        "SELECT t.name, c.name FROM main.sqlite_schema t, pragma_table_info(t.name, 'main') c"
        " WHERE t.type = 'table' AND c.name != 'number' ORDER BY t.name != 'exams', t.name, c.cid"
    )
    tables = {t: [c for _, c in rows] for t, rows in itertools.groupby(found, lambda row: row[0])}
    return {t: columns for t, columns in tables.items() if t == "exams" or "exam_id" in columns}


def _merge_exams(db: Connection) -> int:
    """Takes each exam that is missing, or of which the backup has a later revision."""
    tables = _columns_by_table(db)
    keys = {table: "id" if table == "exams" else "exam_id" for table in tables}
    patients, filed_as = Patients(db), _shared_patients(db)
    merged = last = 0
    while True:
        with db.transaction():
            batch = db.rows(
                "SELECT b.number, b.id FROM backup.exams b LEFT JOIN main.exams m USING (id)"
                " WHERE b.number > ? AND b.revision > coalesce(m.revision, -1) ORDER BY 1 LIMIT ?",
                last,
                _EXAMS_A_TRANSACTION,
            )
            for _, exam_id in batch:
                held = db.rows("SELECT patient_id FROM main.exams WHERE id = ?", exam_id)
                for table in reversed(tables):
                    db.rows(f"DELETE FROM main.{table} WHERE {keys[table]} = ?", exam_id)
                for table, columns in tables.items():
                    db.rows(
                        f"INSERT INTO main.{table} ({', '.join(columns)})"
                        f" SELECT {', '.join(columns)} FROM backup.{table}"
                        f" WHERE {keys[table]} = ? ORDER BY rowid",
                        exam_id,
                    )
                for patient_id in {_file(db, exam_id, filed_as), *(whose for (whose,) in held)}:
                    patients.refresh(patient_id)
        if not batch:
            break
        merged, last = merged + len(batch), batch[-1][0]
    _put_in_order(db, "exams", "started_at")
    return merged


def _shared_patients(db: Connection) -> dict[str, str]:
    """The backup's id and the unit's for each patient, as far as they hold the same exam."""
    return dict(
        db.rows(
            "SELECT b.patient_id, m.patient_id FROM backup.exams b JOIN main.exams m"
            " USING (id, patient) WHERE b.patient_id IS NOT NULL"
        )
    )


def _file(db: Connection, exam_id: str, filed_as: dict[str, str]) -> str | None:
    """The same id may be another baby's here. The exam's days on this unit start now."""
    [(theirs,)] = db.rows("SELECT patient_id FROM backup.exams WHERE id = ?", exam_id)
    if theirs and theirs not in filed_as:
        sql = f"SELECT key, id, {DETAILS} FROM backup.patients WHERE id = ?"
        [(key, *row)] = db.rows(sql, theirs)
        ours = Patients(db).id_that_fits(patient_from(*row))
        # Two babies that the backup keeps apart stay apart.
        namesakes = db.rows("SELECT id FROM backup.patients WHERE key = ?", key)
        taken = ours in {filed_as.get(other) for (other,) in namesakes}
        filed_as[theirs] = Patients(db).free_id(theirs) if taken else ours
    sql = "UPDATE main.exams SET patient_id = ?, stored_day = ? WHERE id = ?"
    db.rows(sql, filed_as.get(theirs), count_days(db), exam_id)
    return filed_as.get(theirs)


def _merge_log(db: Connection) -> None:
    db.rows(
        "INSERT INTO main.unit_log (kind, at, record) SELECT kind, at, record FROM backup.unit_log"
        " WHERE (kind, at, record) NOT IN (SELECT kind, at, record FROM main.unit_log)"
        " ORDER BY number"
    )
    _put_in_order(db, "unit_log", "at")


def _put_in_order(db: Connection, table: str, time_column: str) -> None:
    """Rows are listed by number, and an old calibration must not outrank a new one."""
    with db.transaction():
        sql = f"SELECT number FROM main.{table} ORDER BY julianday({time_column}), number"
        numbers = [number for (number,) in db.rows(sql)]
        if numbers != sorted(numbers):
            for new, old in enumerate(numbers, max(numbers) + 1):
                db.rows(f"UPDATE main.{table} SET number = ? WHERE number = ?", new, old)


def _put_in_place(source: Path, target: Path) -> Path | None:
    """Returns where the file that was there has gone, if it differed."""
    aside = None
    if target.exists():
        if filecmp.cmp(source, target, shallow=False):
            return None
        names = (Path(f"{target}{SET_ASIDE}{f'-{n}' * (n > 1)}") for n in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        shutil.copy2(target, aside)
    target.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    source.chmod(0o600)
    shutil.move(source, target)
    return aside


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is not a whole wavefive backup, so nothing was restored. Use another copy."
    )


def _too_new(path: Path) -> InputError:
    return InputError(f"{path} comes from a newer wavefive. Upgrade this unit, then restore it.")
