"""TOML files, validated, and taken as people type them."""

import re
import stat
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from edge_app.text import decode
from wavefive_errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)
_LARGEST_TOML_BYTES = 2**20
_MOST_MENDED_LINES = 200
_TYPOGRAPHY = str.maketrans("\u00a0\u202f“”„‘’−", '  """\'\'-', "\ufeff\u200b\x1a")
_AMBIGUOUS_COMMA = re.compile(r"[^=#]*=\s*[-+]?[1-9]\d{0,2},\d{3}\s*(#|$)")
_DECIMAL_COMMA = re.compile(r"^([^=#]*=\s*[-+]?\d+),(\d+\s*(#|$))")
_BOOLEAN = re.compile(r"^([^=#]*=\s*)(true|false)\b", re.IGNORECASE)


class Section(BaseModel):
    """A table in a TOML file. Unknown keys are refused, since they are mostly typing slips."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_toml(path: Path, model: type[_Model]) -> _Model:
    """Keys and keywords are taken in any letter case, and numbers with a decimal comma."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is not a file. Name a TOML file.")
        with path.open("rb") as file:
            data = file.read(_LARGEST_TOML_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > _LARGEST_TOML_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB for TOML. Check that it is the file.")
    try:
        table = _tidied(_parse_toml(re.split(r"\r\n|\r|\n", decode(data)), path), [model], path)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. Check that it is the file.") from None
    return validate(table, model, str(path))


def _parse_toml(lines: list[str], path: Path) -> dict[str, Any]:
    """Only a line that TOML refuses is mended, so a valid file always means what it says."""
    for _ in range(_MOST_MENDED_LINES):
        try:
            return tomllib.loads("\n".join(lines))
        except ValueError as error:
            problem = str(error)
        found = re.search(r"at line (\d+)", problem)
        at = int(found[1]) - 1 if found else len(lines) - 1
        if _AMBIGUOUS_COMMA.match(lines[at].translate(_TYPOGRAPHY)):
            raise InputError(
                f"{path}, line {at + 1}: the comma may mark decimals or thousands. "
                "Write a decimal point, or leave the comma out."
            )
        if (mended := _mended(lines[at])) == lines[at]:
            break
        lines[at] = mended
    raise InputError(f"{path} is not valid TOML: {problem}. Mend that line.")


def _mended(line: str) -> str:
    line = _DECIMAL_COMMA.sub(r"\1.\2", line.translate(_TYPOGRAPHY))
    return _BOOLEAN.sub(lambda found: found[1] + found[2].lower(), line)


def _tidied(value: Any, annotations: list[Any], path: Path) -> Any:
    """Keys and keywords as the model spells them. Names and other free text are left alone."""
    kinds = [kind for annotation in annotations for kind in _kinds_in(annotation)]
    if isinstance(value, list):
        return [_tidied(item, annotations, path) for item in value]
    if isinstance(value, str) and str not in kinds:
        words = [w for kind in kinds if get_origin(kind) is Literal for w in get_args(kind)]
        return next((w for w in words if str(w).casefold() == value.strip().casefold()), value)
    models = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
    if not (isinstance(value, dict) and models):
        return value
    fields = {name: field for model in models for name, field in model.model_fields.items()}
    table: dict[str, Any] = {}
    for key, item in value.items():
        name = re.sub(r"[ -]", "_", key.strip().lower())
        if name in table:
            raise InputError(f"{path}: `{name}` is given twice. Remove one.")
        if name in fields:
            table[name] = _tidied(item, [fields[name].annotation], path)
        else:
            table[key] = item
    return table


def _kinds_in(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is dict:
        return
    if get_origin(annotation) in (None, Literal):
        yield annotation
    else:
        for inner in get_args(annotation):
            yield from _kinds_in(inner)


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
