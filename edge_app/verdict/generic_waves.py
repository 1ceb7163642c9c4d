"""A bank of plausible human responses, made from formulas and from nobody's recording."""

import numpy as np

_COUNT = 512
# Wave V needs this much of the window before it, and after it for its trough.
_ROOM_MS = (1.3, 2.6)
_SOONEST_V_MS = 4.5
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)


def generic_waves(window_ms: np.ndarray, slowness: float) -> np.ndarray | None:
    """Waves × samples, or None if the window has no room for a wave V.

    `slowness` stretches their shape in time: 1 is an adult's.
    """
    first_ms = max(window_ms[0] + _ROOM_MS[0], _SOONEST_V_MS)
    last_ms = window_ms[-1] - _ROOM_MS[1]
    if last_ms <= first_ms:
        return None
    # Multiples of irrational numbers cover each range evenly, with no random generator to change.
    draws = iter(np.outer(np.sqrt(_PRIMES), np.arange(1, _COUNT + 1))[..., None] % 1)

    def between(low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(draws)

    # The mean of two draws makes the middle of the window the likeliest place.
    after_v_ms = window_ms - (between(first_ms, last_ms) + between(first_ms, last_ms)) / 2
    after_v_ms /= slowness
    width = between(0.8, 1.6)

    def bump(at_ms: np.ndarray | float, sd_ms: np.ndarray | float) -> np.ndarray:
        return np.exp(-0.5 * ((after_v_ms - at_ms) / sd_ms) ** 2)

    iii_ms = -between(1.65, 2.35)
    wave_iii = bump(iii_ms, 0.22 * width) - 0.4 * bump(iii_ms + 0.7, 0.24 * width)
    wave_iv = bump(-0.7, 0.24 * width)
    quick_trough = bump(between(0.65, 1.0) * width, 0.28 * width)
    slow_trough = bump(between(1.2, 2.2), 0.6 * width)
    slow_swell = bump(-0.6, 1.0)
    # Wave I fades long before the others, so it is expected only where the window reaches it.
    i_ms = iii_ms - between(1.8, 2.9)
    wave_i = (bump(i_ms, 0.17 * width) - 0.5 * bump(i_ms + 0.55, 0.2 * width)) * (window_ms[0] < 2)
    return (
        bump(0.0, 0.26 * width)
        + between(0, 0.9) * wave_iii
        + between(0, 0.6) * wave_iv
        - between(0, 0.8) * quick_trough
        - between(0.2, 0.9) * slow_trough
        + between(0, 0.8) * slow_swell
        + between(0, 0.9) * wave_i
    )
