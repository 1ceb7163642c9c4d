"""Reads the JSON files that wavefive writes for itself: references and models."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from edge_app.text import decode
from wavefive_errors import InputError

_Stored = TypeVar("_Stored", bound=BaseModel)
_LARGEST_BYTES = 2**25


def load_stored(path: Path, cls: type[_Stored], *, kind: str, version: int, remedy: str) -> _Stored:
    """The file's `format` must be "wavefive KIND"."""
    try:
        with path.open("rb") as file:
            data = json.loads(decode(file.read(_LARGEST_BYTES)))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != f"wavefive {kind}":
        raise InputError(f"{path} is not a {kind}, or is cut short. {remedy}")
    if data.get("version") != version:
        raise InputError(
            f"{path} is a {kind} of version {data.get('version')!r}, and this wavefive reads "
            f"version {version}. Update wavefive."
        )
    try:
        return cls.model_validate(data)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"The {kind} {path} is damaged at `{key}`. {remedy}") from None
