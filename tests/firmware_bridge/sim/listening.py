"""The virtual patient's response to a train, with no noise and no chip in between."""

from functools import cache

import numpy as np

from firmware_bridge.sim.person.hearing import Cochlea
from firmware_bridge.sim.person.patient import Patient
from firmware_bridge.simulation import Simulation
from stimuli.levels import Calibration
from stimuli.rendering import Renderer
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import FULL_SCALE, Audio, Mix

PER_MS = AUDIO_RATE_HZ / 1000
TIME_MS = np.arange(0, 15, 0.01)


@cache
def bursts_of(train, block_frames=2**16, column=0):
    """What the ear makes of four presentations, and when the third one's 0 ms is."""
    audio = Audio.of(train, Calibration())
    frames = [p.frame for p, _ in zip(train.presentations(), range(5), strict=False)]
    samples = Renderer(Mix.of(train), [audio]).render(frames[4])[0][:, column] / FULL_SCALE
    cochlea = Cochlea()
    bursts = [
        burst
        for start in range(0, len(samples), block_frames)
        for burst in cochlea.hear(samples[start : start + block_frames], start / PER_MS)
    ]
    return bursts, (frames[2] + audio.zero_frame) / PER_MS


def response_uv(train, kind="adult", seed=0, *, with_neighbours=False):
    """At TIME_MS on the left and right electrode, for sound in the left ear.

    `with_neighbours` adds what the other sounds, such as a masker, evoke themselves.
    """
    bursts, zero_ms = bursts_of(train)
    patient = Patient(Simulation(kind, seed))
    own = min(bursts, key=lambda burst: abs(burst.time_ms - zero_ms))
    uv = np.zeros((2, len(TIME_MS)))
    for before, burst, after in zip(bursts, bursts[1:], bursts[2:], strict=False):
        if (burst is own or with_neighbours) and (r := patient.respond(0, burst, before, after)):
            time_ms = r[0] - zero_ms + np.arange(r[1].shape[1]) / PER_MS
            uv += [np.interp(TIME_MS, time_ms, row, left=0, right=0) for row in r[1]]
    return uv


def wave_v(uv):
    """Its latency in ms and its size in µV: the highest point before the deepest trough."""
    trough = uv.argmin()
    start = max(trough - 250, 0)
    peak = start + uv[start:trough].argmax()
    return TIME_MS[peak], uv[peak] - uv[trough]
