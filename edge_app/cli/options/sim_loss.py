"""Reads `--sim-loss`."""

import math
from collections.abc import Iterable

from firmware_bridge.simulation import NO_LOSS, Audiogram
from wavefive_errors import InputError

_EARS = {"left": (0,), "right": (1,), "both": (0, 1)}
_RANGE_DB = (-10, 130)


def parse_losses(texts: Iterable[str]) -> tuple[Audiogram, Audiogram]:
    """The left and the right ear's. A later loss replaces an earlier one in the same ear."""
    losses = [NO_LOSS, NO_LOSS]
    for text in texts:
        try:
            ears, audiogram = _parse(text)
        except InputError as error:
            raise InputError(
                f"--sim-loss {text!r}: {error}. Write it as left:40, both:20,30,50,70 or "
                "right:dead."
            ) from None
        for ear in ears:
            losses[ear] = audiogram
    return losses[0], losses[1]


def _parse(text: str) -> tuple[tuple[int, ...], Audiogram]:
    ear, colon, loss = (part.strip() for part in text.lower().partition(":"))
    if not colon:
        raise InputError("there is no colon between the ear and the loss")
    if ear not in _EARS:
        raise InputError(f"the ear must be left, right or both, not {ear!r}")
    values_db = [math.inf] if loss == "dead" else [_decibels(part) for part in loss.split(",")]
    if len(values_db) not in (1, 4):
        raise InputError(
            f"it has {len(values_db)} values, but needs one, or four for 0.5, 1, 2 and 4 kHz"
        )
    at_500, at_1000, at_2000, at_4000 = values_db * (4 // len(values_db))
    return _EARS[ear], (at_500, at_1000, at_2000, at_4000)


def _decibels(text: str) -> float:
    try:
        value_db = float(text)
    except ValueError:
        raise InputError(f"{text.strip()!r} is no number of dB HL") from None
    if not _RANGE_DB[0] <= value_db <= _RANGE_DB[1]:
        raise InputError(f"{text.strip()} is not from {_RANGE_DB[0]} to {_RANGE_DB[1]} dB HL")
    return value_db
