"""Electrode impedance, from the voltage that the chip's 6 nA square wave raises."""

import itertools
import math
from typing import Literal

import numpy as np

from firmware_bridge.config import Source
from firmware_bridge.converter import LEAD_CURRENT_HZ, LEAD_CURRENT_NA
from firmware_bridge.host.client import Bridge

Electrode = Literal["vertex", "left", "right"]

# Stands for "no contact", and keeps the figure finite.
OPEN_KOHM = 999.0
# The lowest rate is the quietest, and the easiest to keep up with.
_SAMPLE_RATE_HZ = 4000
_BLOCKS = 4


def measure_kohm(bridge: Bridge) -> dict[Electrode, float]:
    """Takes about a second. The ground electrode cannot be measured."""
    left, right = _channels_kohm(bridge, "mastoid-impedance")
    # The vertex feeds both channels, so one loose mastoid does not hide it.
    vertex = min(_channels_kohm(bridge, "vertex-impedance"))
    return {"vertex": vertex, "left": left, "right": right}


def _channels_kohm(bridge: Bridge, source: Source) -> list[float]:
    with bridge.acquire(source=source, sample_rate_hz=_SAMPLE_RATE_HZ) as stream:
        blocks = list(itertools.islice(stream, _BLOCKS))
    uv = np.concatenate([block.uv[:2] for block in blocks], axis=1)
    clipped = np.concatenate([block.clipped for block in blocks], axis=1).any(axis=1)
    window = np.hanning(uv.shape[1])
    # The current runs on the chip's clock, so its period in samples is exact.
    phase = 2 * np.pi * LEAD_CURRENT_HZ / _SAMPLE_RATE_HZ * np.arange(uv.shape[1])
    centred_uv = uv - uv.mean(axis=1, keepdims=True)
    fundamental_uv = 2 * np.abs(centred_uv @ (window * np.exp(1j * phase))) / window.sum()
    kohm = math.pi * fundamental_uv / (4 * LEAD_CURRENT_NA) - bridge.config.wiring.series_kohm
    return np.where(clipped, OPEN_KOHM, kohm.clip(0, OPEN_KOHM)).round(1).tolist()
