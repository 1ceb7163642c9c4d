"""One line of the self-test."""

import itertools
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from firmware_bridge.host.client import Bridge
from firmware_bridge.host.onsets import Onset
from stimuli.levels import Ear
from stimuli.trains import Mix, Train

# Soft enough for anyone who happens to wear the earphones.
_LEVEL_NHL_DB = 55.0
_INTERVAL_MS, _SPREAD_MS = 27.0, 8.0


class Check(NamedTuple):
    """`cause` is the likely reason for anything but a pass, with its remedy."""

    name: str
    outcome: Literal["pass", "warning", "fail", "skipped"]
    measured: str | None = None
    cause: str | None = None

    @classmethod
    def unless(cls, cause: str | None, name: str, measured: str) -> Self:
        return cls(name, "fail" if cause else "pass", measured, cause)


class Capture(NamedTuple):
    """A whole run of the ADC, laid out like a Block."""

    uv: np.ndarray
    valid: np.ndarray
    ttl: np.ndarray
    onsets: list[Onset]
    sample_rate_hz: float
    lost_frames: int


def capture(
    bridge: Bridge, seconds: float, train: Train | Mix | None = None, **run: Any
) -> Capture:
    with bridge.acquire(train, **run) as stream:
        blocks = list(itertools.islice(stream, round(10 * seconds)))
    return Capture(
        np.concatenate([block.uv for block in blocks], axis=1),
        np.concatenate([block.valid for block in blocks]),
        np.concatenate([block.ttl for block in blocks]),
        [onset for block in blocks for onset in block.onsets],
        blocks[-1].sample_rate_hz,
        sum(block.lost_frames for block in blocks),
    )


def clicks(ear: Ear) -> Train:
    """All of one polarity, so that a wire the wrong way round shows.

    Uneven, so that a late click is not taken for the next.
    """
    return Train(ear, _LEVEL_NHL_DB, _INTERVAL_MS, polarity="condensation", spread_ms=_SPREAD_MS)
