"""Who a unit is to the fleet: the `fleet` folder among its data."""

import os
import secrets
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from edge_app.fleet.messages import UNIT_ID
from edge_app.fleet.pseudonym import KEY_FILE, pseudonym, read_key
from edge_app.store.database import StoreError
from edge_app.toml_file import Section, read_toml

FOLDER_NAME = "fleet"


class _IdentityFile(Section):
    version: Literal[1]
    unit: Annotated[str, Field(pattern=f"^{UNIT_ID.pattern}$")]
    broker: str | None = None


@dataclass(frozen=True)
class Identity:
    """`broker` is the one that the unit was enrolled at."""

    unit: str
    key: bytes = field(repr=False)
    broker: str | None = None

    def pseudonym(self, patient_id: str) -> str:
        return pseudonym(self.key, patient_id)


def load_identity(data_folder: Path) -> Identity:
    """A unit that was never enrolled makes its own id and key, and keeps them."""
    folder = data_folder / FOLDER_NAME
    identity_path, key_path = folder / "identity.toml", folder / KEY_FILE
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        _create(identity_path, f'version = 1\nunit = "unit-{secrets.token_hex(6)}"\n')
        _create(key_path, secrets.token_hex(32) + "\n")
        key = read_key(key_path)
    except OSError as error:
        raise StoreError(
            f"Cannot use {error.filename or folder}: {error.strerror}. Check the disk, and that "
            f"{folder} belongs to the user who runs wavefive."
        ) from error
    file = read_toml(identity_path, _IdentityFile)
    return Identity(file.unit, key, file.broker)


def _create(path: Path, text: str) -> None:
    """Whole or not at all, on the disk before it is used, and never over an existing file."""
    if os.path.lexists(path):
        return
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(text)
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
