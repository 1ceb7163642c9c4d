"""Families of responses around their wave V, from formulas and from nobody's recording.

Each is a mean and the ways in which its members differ from it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

STEP_MS = 0.1
# From wave V.
LAG_MS = np.arange(-112, 208, dtype=np.float32) * STEP_MS
MODES = 20
_MEMBERS = 500
_Range = tuple[float, float]


class Build(NamedTuple):
    """The widths are multiples of a loud click's. The sizes are shares of wave V's.

    `slow` is the slow wave's share of the whole. `chances` are how common the build is for a loud
    click, and for a soft or low sound. With `shoulder`, wave VI is tall and the slow trough late.
    """

    width: _Range
    one_to_three_ms: _Range
    three_to_five_ms: _Range
    one: _Range
    three: _Range
    slow: _Range
    chances: _Range
    shoulder: bool = False


BUILDS = (
    # Loud sounds in an adult and in a baby; then ever softer or lower ones.
    Build((0.8, 1.3), (1.85, 2.4), (1.65, 2.15), (0.1, 1.2), (0.2, 1.2), (0.0, 0.65), (1, 0.1)),
    Build((0.9, 1.5), (2.3, 3.1), (1.95, 2.75), (0.1, 1.4), (0.2, 1.4), (0.05, 0.7), (1, 0.1)),
    Build((0.7, 1.3), (1.9, 2.9), (1.7, 2.5), (0.0, 0.3), (0.0, 0.4), (0.0, 0.4), (0.3, 0.3)),
    Build((1.1, 2.1), (1.9, 2.9), (1.7, 2.5), (0.0, 0.4), (0.0, 0.8), (0.25, 0.75), (1, 1)),
    Build((1.7, 3.2), (2.0, 3.0), (1.9, 2.8), (0.0, 0.1), (0.0, 0.3), (0.5, 0.95), (0.3, 1)),
    # Wide-band, with wave VI on the way down to the slow trough.
    Build((0.9, 1.7), (1.9, 3.0), (1.7, 2.5), (0, 1), (0.1, 1.3), (0.4, 0.8), (1, 0.6), True),
    # A sick brainstem, whose wave V is late or small.
    Build((0.8, 1.5), (1.9, 3.9), (1.8, 3.6), (0.2, 3.0), (0.0, 1.3), (0.0, 0.5), (0.3, 0.01)),
    # The nerve answers, and perhaps the lower brainstem, but nothing after it.
    Build((0.8, 1.4), (1.85, 2.9), (2.0, 2.1), (0.5, 1.2), (-0.5, 1.2), (0, 0), (0, 0)),
)
SLOWEST, WITHOUT_V = 4, 7


@cache
def families() -> np.ndarray:
    """Builds × (the mean, then the modes) × `LAG_MS`, for a size of 1."""
    return np.array([_family(build) for build in BUILDS], np.float32)


def _family(build: Build) -> np.ndarray:
    members = _members(build)
    mean = members.mean(axis=0)
    near = (LAG_MS > -8) & (LAG_MS < 14)
    # The fast waves are small, but they stand out of the noise: modes are ranked by their slopes.
    slopes = np.diff((members - mean)[:, near][:, ::2], axis=1)
    vectors = np.linalg.eigh(slopes.T @ slopes)[1][:, -MODES:]
    scores = slopes @ vectors
    modes = (scores / np.linalg.norm(scores, axis=0)).T @ (members - mean) / np.sqrt(_MEMBERS)
    return np.vstack([mean, modes])


def _members(build: Build) -> np.ndarray:
    roots = iter(np.sqrt([n for n in range(2, 200) if all(n % k for k in range(2, n))]))

    def between(low: float, high: float) -> np.ndarray:
        """Multiples of irrational numbers cover each range evenly, with no generator to change."""
        shares = next(roots) * np.arange(1, _MEMBERS + 1)[:, None] % 1
        return (low + (high - low) * shares).astype(np.float32)

    def bump(at_ms: np.ndarray | float, sd_ms: np.ndarray | float) -> np.ndarray:
        return np.exp(-0.5 * np.minimum(((LAG_MS - at_ms) / sd_ms) ** 2, 40))

    width = between(*build.width)

    def wave(at_ms: np.ndarray, sd_ms: float) -> np.ndarray:
        dip = bump(at_ms + 2.8 * sd_ms * width, 1.2 * sd_ms * width)
        return bump(at_ms, sd_ms * width) - between(0, 0.7) * dip

    three_ms = -between(*build.three_to_five_ms)
    one_ms = three_ms - between(*build.one_to_three_ms)
    one = between(*build.one)
    early = one * (wave(one_ms, 0.18) + between(0, 0.5) * wave((one_ms + three_ms) / 2, 0.18))
    early += between(*build.three).clip(0) * wave(three_ms, 0.22)
    six_ms = between(1.3, 1.8)
    late = (
        bump(0, 0.25 * width)
        + between(-0.3, 1.3).clip(0) * bump(three_ms * between(0.25, 0.45), 0.23 * width)
        - between(-0.2, 0.6).clip(0) * bump(0.68 * three_ms, 0.25 * width)
        - between(0, 0.3 if build.shoulder else 0.9)
        * bump(between(0.65, 1.1) * width**0.7, 0.33 * width)
        + between(*(0.3, 1.1) if build.shoulder else (-0.3, 0.7)).clip(0)
        * bump(six_ms, 0.3 * width)
        + between(-0.2, 0.25).clip(0) * bump(2.05 * six_ms, 0.35 * width)
    )
    top_ms, trough_ms = between(-0.7, 0.3), between(1.8, 4.8) * width**0.2
    rise_ms = between(0.9, 2) * width**0.3
    fall_ms = between(0.25, 0.5) * trough_ms
    if build.shoulder:
        top_ms, trough_ms, fall_ms = top_ms + 0.2, between(2.6, 5), between(1, 1.9)
    slow = bump(top_ms, np.where(top_ms > LAG_MS, rise_ms, fall_ms))
    slow -= between(0.3, 1.5) * bump(trough_ms, between(0.2, 0.45) * trough_ms)
    # What follows the brainstem's waves differs most from person to person.
    slow += between(-0.5, 1.2) * bump(trough_ms + between(2, 5), between(0.9, 2))
    slow += between(-0.6, 0.3) * bump(between(-4, -2.3), 1)
    slow += between(-0.6, 0.6) * bump(between(8, 13), 2)
    share, has_five = between(*build.slow), build != BUILDS[WITHOUT_V]
    members = (1 - share) * (early + late * has_five) + share * slow

    hz = np.fft.rfftfreq(len(LAG_MS), STEP_MS / 1000)
    # Half are recorded wide-band, and the rest through a high-pass of up to 220 Hz.
    gain = 1j * hz / (1j * hz + 1 + 220 * between(0, 0.5 if build.shoulder else 1) ** 2)
    # A filter that is run both ways shifts no phase.
    gain = np.where(between(0, 1) < 0.2, np.abs(gain) ** 2, gain)
    spectra = np.fft.rfft(members) * gain
    if not has_five:
        members = np.fft.irfft(spectra)
        return members / np.ptp(members, axis=1, keepdims=True)
    radians = (2 * np.pi * hz * _top_ms(spectra) / 1000).astype(np.float32)
    members = np.fft.irfft(spectra * (np.cos(radians) + 1j * np.sin(radians)))
    return members / np.ptp(members[:, (LAG_MS >= 0) & (LAG_MS < 6)], axis=1, keepdims=True)


def _top_ms(spectra: np.ndarray) -> np.ndarray:
    """Its neighbours and the filter move wave V's peak. A shoulder stays where it is."""
    hz, lag_ms = np.fft.rfftfreq(len(LAG_MS), STEP_MS / 1000), np.arange(-34, 35) * STEP_MS / 4
    fine = (spectra @ np.exp(2j * np.pi * np.outer(hz, lag_ms - LAG_MS[0]) / 1000)).real
    tops = (fine > np.roll(fine, 1, axis=1)) & (fine >= np.roll(fine, -1, axis=1))
    distances_ms = np.where(tops & (np.abs(lag_ms) < 0.8), np.abs(lag_ms), np.inf)
    nearest_ms = lag_ms[distances_ms.argmin(axis=1)]
    return np.where(np.isfinite(distances_ms.min(axis=1)), nearest_ms, 0)[:, None]
