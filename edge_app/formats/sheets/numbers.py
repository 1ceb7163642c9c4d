"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from wavefive_errors import InputError

DecimalMark = Literal[".", ",", "both"]

_SIGNS_AND_SPACES = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)


def parse_number(cell: str, decimal: DecimalMark | None = None) -> float | None:
    """None if the cell is no finite number. Either decimal mark is taken, and 1 234,5 too.

    Only a cell like 1,234 needs the file's `decimal` mark, from `decimal_mark`. Without one,
    1.234 has a decimal point and 1,234 is an InputError.
    """
    text = cell.translate(_SIGNS_AND_SPACES).strip()
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if plain and grouped:
        if decimal == "both" or (decimal is None and grouped[1] == ","):
            whole = text.replace(grouped[1], "")
            raise InputError(f"{text} may be {text.replace(',', '.')} or {whole}.")
        if grouped[1] == (decimal or "."):
            grouped = None
    if grouped:
        text = text.replace(grouped[1], "")
    elif not plain:
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """What the cells that can be read in one way only say of the others."""
    marks: set[str] = set()
    for cell in cells:
        if "," not in cell and ("." in marks or "." not in cell):
            continue
        text = cell.translate(_SIGNS_AND_SPACES).strip()
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and not grouped:
            marks.add("," if "," in text else ".")
        elif grouped and grouped[2]:
            marks.add(grouped[2])
    if len(marks) == 2:
        return "both"
    return "," if "," in marks else "." if marks else None
