"""A backup is a ZIP file: `backup.json`, and the data folder under `data/`."""

import json
import os
import sqlite3
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any

from edge_app.formats.output import whole_file
from edge_app.store.database import FILE_NAME, Connection, StoreError, now
from edge_app.version import __version__
from wavefive_errors import InputError

FORMAT = "wavefive-backup"
VERSION = 1
MANIFEST = "backup.json"
DATA = PurePath("data")
SET_ASIDE = ".before-restore"

_LEFT_OUT = (".lock", ".zip", ".sqlite", "-wal", "-shm", "-journal")


def back_up(folder: Path, path: Path, *, replace: bool = False) -> dict[str, Any]:
    """Returns the manifest. The database is taken at one instant, and no writer has to wait."""
    if not os.path.lexists(folder / FILE_NAME):
        raise InputError(f"There is no unit's data in {folder}. Check WAVEFIVE_DATA_DIR.")
    with whole_file(path, replace=replace) as draft, closing(Connection(folder)) as db:
        # It holds names and keys. A FAT stick has no modes.
        with suppress(PermissionError):
            draft.chmod(0o600)
        # Beside the backup, since the unit's own disk may be the reason for making one.
        with tempfile.TemporaryDirectory(dir=draft.parent, prefix=".wavefive-") as scratch:
            snapshot = Path(scratch) / FILE_NAME
            db.rows("VACUUM INTO ?", str(snapshot))
            files = [name for name in _files(folder) if (folder / name).resolve() != path.resolve()]
            manifest = {
                "format": FORMAT,
                "version": VERSION,
                "created_at": now(),
                "software_version": __version__,
                "exams": _count_exams(snapshot),
                "files": [name.as_posix() for name in files],
            }
            with zipfile.ZipFile(
                draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
                archive.write(snapshot, DATA / FILE_NAME)
                for name in files:
                    _add(archive, folder, name)
    return manifest


def is_kept(name: PurePath) -> bool:
    """Whether a file is part of a backup. It also keeps a restore inside the data folder."""
    hidden = any(part.startswith(".") for part in name.parts)
    if hidden or name.is_absolute() or name.parts[:1] in ((), ("running",)):
        return False
    return not (name.name.endswith(_LEFT_OUT) or FILE_NAME in name.name or SET_ASIDE in name.name)


def _files(folder: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        seen.add(Path(parent).resolve())
        folders[:] = sorted(name for name in folders if Path(parent, name).resolve() not in seen)
        for path in (Path(parent, name) for name in sorted(names)):
            if is_kept(path.relative_to(folder)) and path.is_file():
                yield path.relative_to(folder)


def _add(archive: zipfile.ZipFile, folder: Path, name: Path) -> None:
    try:
        archive.write(folder / name, DATA / name)
    except (PermissionError, UnicodeError) as error:
        raise StoreError(
            f"Cannot back up {folder / name}. Give it to the user who runs wavefive, "
            "and a name in UTF-8."
        ) from error


def _count_exams(snapshot: Path) -> int:
    with closing(sqlite3.connect(snapshot)) as db:
        return db.execute("SELECT count(*) FROM exams").fetchone()[0]
