"""Writes a file whole or not at all, with users' text kept as text."""

import csv
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from wavefive_errors import InputError

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def check_target(path: Path, *, replace: bool) -> None:
    """Call it before long work, so that a wrong `-o` is refused at once."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")
    if os.path.lexists(path) and not replace:
        raise InputError(
            f"{path} exists already. Choose another name, or use --force (in Python, replace=True)."
        )
    if os.path.lexists(path) and not (path.is_file() or not path.exists()):
        raise InputError(f"{path} is a pipe or a device. Give the name of a file.")


@contextmanager
def whole_file(path: Path, *, replace: bool) -> Iterator[Path]:
    """Gives a temporary file with the same extension, which becomes `path` if all goes well."""
    check_target(path, replace=replace)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".wavefive-{secrets.token_hex(6)}{path.suffix[:16]}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb") as file:
            os.fsync(file.fileno())
        # Something may have taken the name while this was written.
        check_target(path, replace=replace)
        with suppress(OSError):
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and its free space."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """UTF-8. None and NaN are empty. Text that a spreadsheet would run gets a leading `'`."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(csv_cell, row) for row in rows)


def unguarded(cell: str) -> str:
    """Takes off the `'` that `write_csv` put on."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
