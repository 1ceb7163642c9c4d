"""Electrode impedance, from the voltage that the chip's square wave of current raises."""

import math
from typing import Literal

import numpy as np

from firmware_bridge.config import Source
from firmware_bridge.converter import LEAD_CURRENT_HZ, LEAD_CURRENT_NA
from firmware_bridge.host.client import Bridge
from firmware_bridge.simulation import Setup

Electrode = Literal["vertex", "left", "right", "ground"]

# Stands for "no contact", and keeps the figure finite.
OPEN_KOHM = 999.0
# With no electrode the current still flows through a board's input capacitors: 4.7 nF on each of
# the vertex's two inputs is 540 kΩ.
_OPEN_FROM_KOHM = 400.0
# The lowest rate is the quietest, and the easiest to keep up with.
_SAMPLE_RATE_HZ = 4000
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 16
_GOOD_ENOUGH_KOHM = 0.02
# The noise is read beside the current's frequency, and clear of the mains.
_NOISE_HZ = LEAD_CURRENT_HZ + np.array([-11.0, -8.5, -6.0, 6.0, 8.5, 11.0])
# The current is within 20 % of its setting.
_CURRENT_TOLERANCE = 0.25


def measure_kohm(bridge: Bridge, setup: Setup = "normal") -> dict[Electrode, float]:
    """Takes about a second, and up to four on a restless patient.

    The chip tells of the ground only whether it is loose, so it is listed only then.
    """
    mastoids_kohm = _channels_kohm(bridge, "mastoid-impedance", setup)
    vertex_kohm = _channels_kohm(bridge, "vertex-impedance", setup)
    vertex, left, right = electrodes_kohm(
        vertex_kohm, mastoids_kohm, bridge.config.wiring.series_kohm
    )
    kohm: dict[Electrode, float] = {"vertex": vertex, "left": left, "right": right}
    if bridge.config.wiring.check_ground and bridge.ground_is_loose():
        kohm["ground"] = OPEN_KOHM
    return kohm


def electrodes_kohm(
    vertex_kohm: list[float], mastoids_kohm: list[float], series_kohm: float
) -> list[float]:
    """The vertex, left and right electrode, from what channels 1 and 2 read in the two runs.

    The vertex's current flows in channel 1's input alone. So a resistor in each input shows as
    channel 1 less channel 2, and the rest of `series_kohm` lies in the lead, before it splits.
    """
    first, second = vertex_kohm
    scale, in_input_kohm = 1.0, first - second
    if math.isinf(first) or math.isinf(second):
        # The other channel still shows the vertex. If in doubt, read it high.
        vertex, resistor_kohm = min(first - series_kohm, second), series_kohm
    elif series_kohm and abs(in_input_kohm / series_kohm - 1) < _CURRENT_TOLERANCE:
        # A known resistor tells the true current.
        scale, vertex, resistor_kohm = series_kohm / in_input_kohm, second, in_input_kohm
    else:
        resistor_kohm = max(series_kohm, in_input_kohm)
        vertex = first - resistor_kohm if series_kohm else second
    found = [vertex, *(kohm - resistor_kohm for kohm in mastoids_kohm)]
    return [_as_told(scale * kohm) for kohm in found]


def _as_told(kohm: float) -> float:
    if kohm >= _OPEN_FROM_KOHM:
        return OPEN_KOHM
    return round(max(kohm, 0.0), 2 if kohm < 2 else 1)


def _channels_kohm(bridge: Bridge, source: Source, setup: Setup) -> list[float]:
    """Infinite for a channel at its rail."""
    uv, clipped = np.zeros((2, 0)), np.zeros(2, bool)
    with bridge.acquire(source=source, sample_rate_hz=_SAMPLE_RATE_HZ, setup=setup) as stream:
        for count, block in enumerate(stream, 1):
            uv = np.concatenate([uv, block.uv[:2]], axis=1)
            clipped |= block.clipped.any(axis=1)
            if count % _FEWEST_BLOCKS == 0:
                kohm, error_kohm = _demodulate(uv)
                sure = error_kohm < _GOOD_ENOUGH_KOHM * np.maximum(kohm / 10, 1)
                if count >= _MOST_BLOCKS or (sure | clipped).all():
                    return list(np.where(clipped, np.inf, kohm).tolist())
    raise AssertionError("a run ends only with an error")


def _demodulate(uv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's impedance, and its standard error."""
    window = np.hanning(uv.shape[1])
    # The current runs on the chip's clock, so its period in samples is exact.
    cycles = np.outer(np.arange(uv.shape[1]), [LEAD_CURRENT_HZ, *_NOISE_HZ]) / _SAMPLE_RATE_HZ
    centred_uv = uv - uv.mean(axis=1, keepdims=True)
    amplitude_uv = 2 * np.abs((centred_uv * window) @ np.exp(2j * np.pi * cycles)) / window.sum()
    kohm = math.pi * amplitude_uv / (4 * LEAD_CURRENT_NA)
    return kohm[:, 0], np.sqrt(np.mean(kohm[:, 1:] ** 2, axis=1) / 2)
