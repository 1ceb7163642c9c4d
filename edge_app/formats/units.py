"""Units of time and amplitude: from a header, from an option, or from the size of the numbers."""

import re
import unicodedata

import numpy as np

from edge_app.formats.labels import words
from wavefive_errors import InputError

UV_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
MS_PER = {"s": 1e3, "ms": 1.0, "us": 1e-3}

_PREFIXES = {
    "": "",
    "m": "m",
    "milli": "m",
    "u": "u",
    "μ": "u",
    "micro": "u",
    "n": "n",
    "nano": "n",
}
_AMPLITUDE = {p + v: short + "V" for p, short in _PREFIXES.items() for v in ("v", "volt", "volts")}
_TIME = {
    prefix + second: short + "s"
    for prefix, short in _PREFIXES.items()
    for second in ("s", "sec", "secs", "second", "seconds")
    if short != "n"
}
# The spread of an averaged response, in each unit. Between these, the size does not tell.
_SPREADS = {"V": (1e-9, 5e-5), "uV": (0.02, 100.0), "nV": (150.0, 1e5)}
_POSSIBLE_UV = (0.002, 500.0)
# The step between samples at 1 to 500 kHz.
_STEPS = {"s": (1.9e-6, 0.9e-3), "ms": (1.9e-3, 0.9), "us": (1.9, 900.0)}


def unit_words(name: str) -> list[str]:
    # UTF-8 that was once read as Windows-1252 has Â before its µ.
    return words(unicodedata.normalize("NFKC", name.replace("Âµ", "µ")))


def amplitude_unit_in(name: str) -> str | None:
    """A lone V is a unit only where units stand, since it also names a wave."""
    said = unit_words(name)
    if not re.search(r"(^|[(\[_/,] ?| in )v[)\]]?$", name, re.IGNORECASE):
        said = [word for word in said if word != "v"]
    return next((_AMPLITUDE[word] for word in reversed(said) if word in _AMPLITUDE), None)


def time_unit_in(name: str) -> str | None:
    said = [word.removeprefix("time") for word in unit_words(name)]
    return next((_TIME[word] for word in reversed(said) if word in _TIME), None)


def is_unit(cell: str) -> bool:
    said = unit_words(cell)
    alone = len(said) == 1 and not re.search(r"\d", cell)
    return alone and (said[0] in _AMPLITUDE or said[0] in _TIME)


def shown(unit: str) -> str:
    return unit.replace("u", "µ")


def spread(columns: list[np.ndarray]) -> float:
    """The typical range of a trace, without its stimulus artefact. 0 if all are flat."""
    ranges = [
        float(np.ptp(np.percentile(values, [2, 98]))) or float(np.ptp(values))
        for values in columns[:: len(columns) // 100 + 1]
    ]
    return float(np.median([size for size in ranges if size] or [0]))


def is_possible(size: float, unit: str) -> bool:
    return not size or _POSSIBLE_UV[0] <= size * UV_PER[unit] <= _POSSIBLE_UV[1]


def amplitude_unit_by_size(size: float) -> str | None:
    if not size:
        return "uV"
    return next((unit for unit, (low, high) in _SPREADS.items() if low <= size <= high), None)


def time_unit_by_size(step: float) -> str:
    for unit, (low, high) in _STEPS.items():
        if low <= step <= high:
            return unit
    raise InputError(
        f"The times state no unit, and their step of {step:.4g} does not settle it. "
        "Give --time-unit, or --sample-rate-hz if they are sample numbers."
    )
