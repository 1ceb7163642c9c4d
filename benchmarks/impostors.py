"""What a screening may meet in an ear that hears nothing. Each takes (rng, onsets, samples)."""

import numpy as np

from benchmarks import ward

TIME_MS = np.arange(-28, 161) * 1000 / ward.RATE_HZ


def _tones(rng, samples, hz):
    return ward.coloured(rng, samples) + ward.sines(
        rng, samples, hz, 0.1 * 100 ** rng.random(len(hz))
    )


def random_tones(rng, at, samples):
    """One to three, of 0.1 to 10 µV, from 30 to 1000 Hz."""
    return _tones(rng, samples, 30 * 33 ** rng.random(rng.integers(1, 4)))


def tones_at_the_rate(rng, at, samples):
    """At the mean rate or its multiples."""
    rate_hz = 1000 / ward.screening().train.interval_ms
    return _tones(rng, samples, rate_hz * rng.choice([1, 1, 2, 3, 4, 5, 7, 10], rng.integers(1, 4)))


def pickup_shape(rng, time_ms=TIME_MS):
    """From some time within the stimulus: a decay, a rise and decay, or ringing. Its peak is 1."""
    since_ms = time_ms - rng.uniform(-5.5, 1)
    after_ms, decay_ms = since_ms.clip(0), 0.5 * 30 ** rng.random()
    shape = [
        np.exp(-after_ms / decay_ms),
        np.exp(-after_ms / decay_ms) - np.exp(-after_ms / (decay_ms * rng.uniform(0.1, 0.5))),
        1 / (1 + after_ms / decay_ms) ** 2,
        np.exp(-after_ms / min(decay_ms, 5))
        * np.cos(0.5 * 12 ** rng.random() * after_ms + 6 * rng.random()),
    ][rng.integers(4)] * (since_ms >= 0)
    return shape / np.abs(shape).max()


def pickup(rng, at, samples):
    """0.1 to 30 µV, either way up, which does not alternate."""
    size_uv = rng.choice([-0.1, 0.1]) * 300 ** rng.random()
    return ward.coloured(rng, samples) + ward.evoked(
        at, TIME_MS, size_uv * pickup_shape(rng), samples
    )


def other_ear(rng, at, samples):
    """The other ear answers its own train throughout, with up to 1 µV on this electrode."""
    wave = np.exp(-((TIME_MS - 8) ** 2)) - 0.7 * np.exp(-(((TIME_MS - 10.5) / 1.5) ** 2))
    others = ward.onsets(rng, ward.screening().train)
    return ward.coloured(rng, samples) + ward.evoked(
        others, TIME_MS, 0.6 * rng.random() * wave, samples
    )


def neuropathy(rng, at, samples):
    """A microphonic of up to 1 µV that follows the polarity, but for a tenth of it."""
    ringing = np.sin(2 * np.pi * rng.uniform(0.5, 1.5) * TIME_MS) * np.exp(
        -(((TIME_MS + 0.5) / 2.5) ** 2)
    )
    signs = np.resize([1.1, -0.9], len(at))
    return ward.coloured(rng, samples) + ward.evoked(
        at, TIME_MS, rng.random() * ringing, samples, signs
    )


def lost_frames(rng, at, samples):
    """A frame of each sweep (1.5 % of all), always as long after the stimulus, and bridged."""
    uv = ward.hum(rng, samples)
    lost = at[rng.random(len(at)) < 0.02 * samples / len(at)] + rng.integers(20, 50)
    uv[lost] = (uv[lost - 1] + uv[lost + 1]) / 2
    return uv


def _noise(kind):
    return lambda rng, at, samples: kind(rng, samples)


_NOISES = (
    ward.gaussian,
    ward.coloured,
    ward.bursts,
    ward.drifting,
    ward.hum,
    ward.real,
    ward.heartbeat,
)
_OTHERS = (random_tones, tones_at_the_rate, pickup, other_ear, neuropathy, lost_frames)
KINDS = {f"{kind.__name__} noise": _noise(kind) for kind in _NOISES} | {
    kind.__name__.replace("_", " "): kind for kind in _OTHERS
}
