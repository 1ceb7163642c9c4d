"""What else can add up in an average: pick-up from the stimulus, and steady tones."""

import numpy as np

from edge_app.verdict.search import Search

_DECAYS_MS = (0.4, 1, 2, 4, 10, 30)
_RINGING_HZ = np.arange(50, 1300, 50)
# Slow ringing is the most like a response, and so is given the most room.
_RINGING_SIZES = np.interp(_RINGING_HZ, (150, 300, 1300), (2.5, 0.8, 0.4))
_RINGING_DECAYS_MS = (2, 6)
# No list of shapes is whole. This share of any pick-up may have any shape, dying away slowly.
_LEAK_SHARE, _LEAK_DECAY_MS, _LEAK_STEP_MS = 0.15, 8.0, 0.5
_SPAN_SHARE, _ARTEFACT_LEAK_SHARE = 0.3, 0.06
# After a loud stimulus, the nerve's waves are no pick-up, and no evidence either. They look like
# ringing, so less of that can be allowed for; and none where they are sought.
_NERVE_SHARE = 1.0
_LOUD_SHARE, _LEAST_LEAK_SHARE = 0.2, 0.003
_TONES_A_CYCLE = 4


def pickup_shapes(time_ms: np.ndarray, search: Search) -> np.ndarray:
    """Shapes × samples. Pick-up is taken to be a sum of these, each of a like, random size.

    They start with the stimulus, which is what no brainstem can do.
    """
    first_ms, last_ms = search.stimulus_ms
    share = 1.0 if search.soft else 0.0 if search.early else _LOUD_SHARE
    decays, ringing = [], []
    for start_ms in (first_ms, (first_ms + last_ms) / 2, last_ms, last_ms + 1):
        since_ms, begun = (time_ms - start_ms).clip(0), time_ms >= start_ms
        for decay_ms in _DECAYS_MS:
            decay = begun * np.exp(-since_ms / decay_ms)
            decays += [decay, share**0.5 * decay * since_ms / decay_ms]
        for decay_ms in _RINGING_DECAYS_MS:
            turns = np.outer(2j * np.pi * _RINGING_HZ / 1000 - 1 / decay_ms, since_ms)
            damped = share * begun * _RINGING_SIZES[:, None] * np.exp(turns)
            ringing += [*damped.real, *damped.imag]
    at_ms = np.arange(first_ms, search.span_ms[1], _LEAK_STEP_MS)[:, None]
    leak = max(share * _LEAK_SHARE, _LEAST_LEAK_SHARE) * np.exp(-at_ms / _LEAK_DECAY_MS)
    sizes = np.where(at_ms <= last_ms, _SPAN_SHARE, leak)
    if not (search.soft or search.early):
        sizes += _NERVE_SHARE * (at_ms < search.window_ms[0] + 0.5)
    blips = sizes * np.exp(-(((time_ms - at_ms) / _LEAK_STEP_MS) ** 2)) / 2
    return np.vstack([*(np.array(each) / np.sqrt(len(each)) for each in (decays, ringing)), blips])


def artefact_shapes(time_ms: np.ndarray, search: Search) -> np.ndarray:
    """The same for what alternation leaves of the earphone's field, which ends with the sound."""
    first_ms, last_ms = search.stimulus_ms
    at_ms = np.arange(first_ms - _LEAK_STEP_MS, search.span_ms[1], _LEAK_STEP_MS / 2)[:, None]
    leak = _ARTEFACT_LEAK_SHARE * np.exp(-at_ms / _LEAK_DECAY_MS)
    sizes = np.where(at_ms <= last_ms + _LEAK_STEP_MS, 0.5, leak / 2)
    return np.vstack([sizes * np.exp(-(((time_ms - at_ms) / ms) ** 2)) for ms in (0.2, 0.7)])


def tones(bin_ms: np.ndarray, lowest_hz: float) -> np.ndarray:
    """Frequencies × (cosine, sine) × bins, close enough together to stand for every tone."""
    count = _TONES_A_CYCLE * len(bin_ms) // 2
    hz = (np.arange(count) + 0.5) / count * 500 / (bin_ms[1] - bin_ms[0])
    radians = 2 * np.pi * np.outer(hz[hz >= min(lowest_hz, hz[-1])], bin_ms) / 1000
    return np.stack([np.cos(radians), np.sin(radians)], axis=1)
