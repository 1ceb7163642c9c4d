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
# The same for single sweeps or raw EEG: what is usual, and what no amplifier gives.
_USUAL_SWEEP_UV = (0.05, 1000.0)
_POSSIBLE_SWEEP_UV = (0.002, 100_000.0)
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


def chosen_unit(
    stated: str,
    size: float,
    option: str | None,
    notes: list[str],
    usual_uv: tuple[float, float] = _POSSIBLE_UV,
) -> str:
    """`--unit` overrules the file, unless only the file's own unit gives a believable size.

    So one option can mend some files of a batch, and leave the others right.
    """
    if option is None or option == stated:
        return stated
    fits = [usual_uv[0] <= size * UV_PER[unit] <= usual_uv[1] for unit in (stated, option)]
    if fits == [True, False]:
        notes.append(
            f"It is in {shown(stated)}, and no recording spans {size:.3g} {shown(option)}, "
            "so --unit was not used."
        )
        return stated
    notes.append(f"It was read in {shown(option)}, as --unit says, and not in {shown(stated)}.")
    return option


def unit_of_sweeps(stated: str, size: float, option: str | None, notes: list[str]) -> str:
    unit = chosen_unit(stated, size, option, notes, _USUAL_SWEEP_UV)
    if size and not _POSSIBLE_SWEEP_UV[0] <= size * UV_PER[unit] <= _POSSIBLE_SWEEP_UV[1]:
        likely = [u for u in UV_PER if 0.5 <= size * UV_PER[u] < 500]
        raise InputError(
            f"Its unit cannot be right: no EEG spans {size:.3g} {shown(unit)}. "
            f"Give --unit{f', probably --unit {likely[0]}' if likely else ''}."
        )
    return unit


def doubt_of_sweeps(size_uv: float) -> str | None:
    if not size_uv or _USUAL_SWEEP_UV[0] <= size_uv <= _USUAL_SWEEP_UV[1]:
        return None
    return f"Sweeps that span {size_uv:.3g} µV are unusual. If that is not the unit, give --unit."


def guessed(unit: str) -> str:
    return (
        "The amplitudes state no unit; by their size they are in "
        f"{'volts (V)' if unit == 'V' else shown(unit)}. If not, give --unit."
    )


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
