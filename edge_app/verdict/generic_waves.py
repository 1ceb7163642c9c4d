"""A bank of plausible responses, made from formulas and from nobody's recording."""

from collections.abc import Iterator

import numpy as np

from edge_app.verdict.search import Search

_COUNT = 384
# Wave V needs this much of the window before it, and after it for its trough.
_ROOM_MS = (0.8, 2.6)
_SOONEST_V_MS = 4.5
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73)


class _Draws:
    """Multiples of irrational numbers cover each range evenly, with no generator to change."""

    def __init__(self) -> None:
        self._columns: Iterator[np.ndarray] = iter(
            np.outer(np.sqrt(_PRIMES), np.arange(1, _COUNT + 1))[..., None] % 1
        )

    def __call__(self, low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(self._columns)


def generic_waves(time_ms: np.ndarray, search: Search) -> np.ndarray:
    """Waves × samples, each 1 from peak to trough. `time_ms` is even, and outlasts them."""
    between = _Draws()
    v_ms = _v_ms(search, between)
    if v_ms is None:
        waves = _ripples(time_ms, search.window_ms)
    else:
        waves = _human(time_ms, v_ms, between, search)
    return waves / np.ptp(waves, axis=1, keepdims=True)


def wave_v_ms(search: Search) -> np.ndarray:
    """When each has its wave V; all alike where they have none."""
    v_ms = _v_ms(search, _Draws())
    return np.zeros(_COUNT) if v_ms is None else v_ms[:, 0]


def quirks(time_ms: np.ndarray, search: Search) -> np.ndarray:
    """Bumps all over the window. What no generic wave fits is a sum of these, at random sizes."""
    first_ms, last_ms = search.window_ms
    at_ms = np.linspace(first_ms, last_ms, 60)[:, None]
    narrow_ms = 0.22 * search.slowness if search.human else 0.17
    return (
        np.vstack(
            [
                np.sqrt((at_ms[1] - at_ms[0]) / sd_ms)
                * np.exp(-0.5 * ((time_ms - at_ms) / sd_ms) ** 2)
                for sd_ms in (narrow_ms, 3 * narrow_ms)
            ]
        )
        / 2
    )


def _v_ms(search: Search, between: _Draws) -> np.ndarray | None:
    first_ms = max(search.window_ms[0] + _ROOM_MS[0], _SOONEST_V_MS)
    last_ms = search.window_ms[1] - _ROOM_MS[1]
    if not search.human or last_ms <= first_ms:
        return None
    return 0.7 * between(first_ms, last_ms) + 0.3 * between(first_ms, last_ms)


def _human(time_ms: np.ndarray, v_ms: np.ndarray, between: _Draws, search: Search) -> np.ndarray:
    after_v_ms = (time_ms - v_ms) / between(1, search.slowness**1.5)
    width = between(0.75, 1.5)

    def bump(at_ms: np.ndarray | float, sd_ms: np.ndarray | float) -> np.ndarray:
        return np.exp(-0.5 * ((after_v_ms - at_ms) / sd_ms) ** 2)

    iii_ms = -between(1.65, 2.35)
    i_ms = iii_ms - between(1.8, 2.9)
    # Wave I fades long before the others, so it is expected only where the window reaches it.
    wave_i = (bump(i_ms, 0.17 * width) - 0.5 * bump(i_ms + 0.55, 0.2 * width)) * search.early
    fast = (
        bump(0.0, 0.26 * width)
        + between(0, 0.9) * wave_i
        + between(0, 0.8) * (bump(iii_ms, 0.22 * width) - 0.4 * bump(iii_ms + 0.7, 0.24 * width))
        + between(0, 0.5) * bump(-0.7, 0.24 * width)
        - between(0.2, 1.1) * bump(between(0.65, 1.0) * width, 0.32 * width)
        + between(-0.4, 0.4).clip(0) * bump(1.55, 0.3 * width)
    )
    trough_ms = between(1.6, 4.4)
    slow = bump(between(-0.8, 0.2), 1.1) - between(0.4, 1.2) * bump(trough_ms, 0.4 * trough_ms)
    # In others it builds up for long, falls steeply after V, and is slow to come back.
    from_fall_ms, build_ms = after_v_ms - 0.5 * width, between(2, 7)
    step = -np.tanh(from_fall_ms / (0.35 * width)) * np.exp(-((from_fall_ms / build_ms) ** 2))
    slow = np.where(between(0, 1) < 0.3, step, slow)
    fast_share = between(0.2, 0.8)
    waves = fast_share * fast + (1 - fast_share) * slow
    # Many systems record from 100 Hz, which turns the slow wave into a trough soon after V.
    hz = np.fft.rfftfreq(len(time_ms), (time_ms[1] - time_ms[0]) / 1000)
    high_pass = 1j * hz / (1j * hz + between(-150, 200).clip(1))
    return np.fft.irfft(np.fft.rfft(waves) * high_pass, len(time_ms))


def _ripples(time_ms: np.ndarray, window_ms: tuple[float, float]) -> np.ndarray:
    """A few peaks on a swell, anywhere in the window, as animals have."""
    between, (first_ms, last_ms) = _Draws(), window_ms
    length_ms = last_ms - first_ms

    def ripple(sd_ms: np.ndarray, hz: np.ndarray) -> np.ndarray:
        from_ms = time_ms - between(first_ms + 0.15 * length_ms, last_ms - 0.25 * length_ms)
        radians = 2 * np.pi * (hz * from_ms / 1000 + between(0, 1))
        return np.exp(-0.5 * (from_ms / sd_ms) ** 2) * np.cos(radians)

    peaks = ripple(between(0.08, 0.22) * length_ms, between(400, 1400))
    swell = ripple(between(0.15, 0.25) * length_ms, between(130, 450))
    share = between(0.2, 0.8)
    return share * peaks + (1 - share) * swell
