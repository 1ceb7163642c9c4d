"""Text as people save it."""

import codecs
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from stimuli.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)
_LARGEST_TOML_BYTES = 2**20


class Section(BaseModel):
    """A table in a TOML file. Unknown keys are refused, since they are mostly typing slips."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def encoding_of(chunks: Iterable[bytes]) -> str:
    """By the byte-order mark or UTF-16's zero bytes, then UTF-8, then Windows-1252."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for number, chunk in enumerate(chunks):
        if not number and (marked := _marked_encoding(chunk[:400])):
            return marked
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    return data.decode(encoding_of([data]), errors="replace")


def read_toml(path: Path, model: type[_Model]) -> _Model:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_TOML_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        table = tomllib.loads("\n".join(decode(data).splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None
    return validate(table, model, str(path))


def validate(table: dict[str, Any], model: type[_Model], source: str) -> _Model:
    """An error names the key, its value and what is allowed."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        raise InputError(f"{source}: `{key}` is not a known key. Check its spelling, or remove it.")
    if problem["type"] == "missing":
        raise InputError(f"{source}: `{key}` is missing. Add it.")
    if problem["type"] == "value_error":
        raise InputError(f"{source}: {problem['ctx']['error']}")
    raise InputError(f"{source}: `{key}` is {problem['input']!r}. {problem['msg']}.")
