"""The virtual patient's response to audio, with no noise and no chip in between."""

import math
from bisect import bisect
from functools import cache

import numpy as np
from scipy import signal

from firmware_bridge.sim.person.patient import Patient
from firmware_bridge.sim.person.shapes import PER_MS
from firmware_bridge.sim.stream import Stream, summed
from firmware_bridge.simulation import Simulation
from stimuli.levels import Calibration
from stimuli.sounds import Sound
from stimuli.trains import Audio

TIME_MS = np.arange(-2, 25, 0.01)
CLICK, CHIRP = Sound(), Sound("chirp")
FREQUENCIES_HZ = (500, 1000, 2000, 4000)
LEFT, RIGHT = 0, 1


def pip(hz):
    return Sound("tone", frequency_hz=hz)


def octave(hz):
    return Sound("chirp", band_hz=hz)


def audio_of(stimuli, seconds, noise_spl_db=(None, None)):
    """Frames × 2 as a 32-bit DAC plays them, from (ear, sound, dB nHL, first frame, polarity)."""
    audio, calibration = np.zeros((round(seconds * 1000 * PER_MS), 2)), Calibration()
    for ear, sound, level_db, frame, polarity in stimuli:
        samples = sound.waveform().samples * calibration.peak_amplitude(sound, "left", level_db)
        audio[frame : frame + len(samples), ear] += polarity * samples
    for ear, level_db in enumerate(noise_spl_db):
        if level_db is not None:
            noise = np.random.default_rng(ear).standard_normal(len(audio))
            audio[:, ear] += noise * calibration.noise_rms(CLICK, "left", level_db)
    return np.round(audio * 2**31) / 2**31


def random_trains(trains, seconds, rate_hz=40, seed=0):
    """The stimuli of trains (ear, sound, dB nHL), with intervals from 8 ms up."""
    rng, stimuli = np.random.default_rng(seed), []
    for train in trains:
        at_ms = 50.0
        while (at_ms := at_ms + rng.uniform(8, 2000 / rate_hz - 8)) < 1000 * seconds - 50:
            stimuli.append((*train, round(at_ms * PER_MS), rng.choice([-1, 1])))
    return stimuli


def listen(audio, block_frames=2822):
    """What the ears make of it, block by block: the arguments of `Patient.respond`."""
    stream, blocks = Stream(0.0), []
    for start in range(0, len(audio), block_frames):
        stream.add(audio[start : start + block_frames], start / PER_MS * 1e6)
        blocks.append((stream.sounds(last=False), stream.noise_rms, stream.settled_frame))
    return [*blocks, (stream.sounds(last=True), stream.noise_rms, math.inf)]


def evoked_uv(patient, blocks, zero_frame):
    """At TIME_MS after that frame, on the left and the right electrode."""
    patient.rest()
    total = summed(part for block in blocks for part in patient.respond(*block))
    if total is None:
        return np.zeros((2, len(TIME_MS)))
    time_ms = (total[0] + np.arange(total[1].shape[1]) - zero_frame) / PER_MS
    return np.array([np.interp(TIME_MS, time_ms, row, left=0, right=0) for row in total[1]])


@cache
def person(kind="adult", seed=0, **choices):
    return Patient(Simulation(kind, seed, **choices))


def response_uv(
    patient, sound=CLICK, level_db=80, rate_hz=13.0, *, polarity=0, noise=(None, None), ear=LEFT
):
    """What one more stimulus adds to a steady train. Polarity 0 is the mean of both."""
    if not polarity:
        both = (
            response_uv(patient, sound, level_db, rate_hz, polarity=sign, noise=noise, ear=ear)
            for sign in (1, -1)
        )
        return sum(both) / 2
    longer, shorter, zero_frame = _train(ear, sound, level_db, rate_hz, polarity, noise)
    return evoked_uv(patient, longer, zero_frame) - evoked_uv(patient, shorter, zero_frame)


@cache
def _train(ear, sound, level_db, rate_hz, polarity, noise):
    count = 1 + math.ceil(0.06 * rate_hz)
    frames = [round((20 + k * 1000 / rate_hz) * PER_MS) for k in range(count)]
    stimuli = [(ear, sound, level_db, frame, polarity) for frame in frames]
    seconds = frames[-1] / PER_MS / 1000 + 0.1
    heard = [listen(audio_of(some, seconds, noise)) for some in (stimuli, stimuli[:-1])]
    return *heard, frames[-1] + sound.waveform().zero_frame


def one_presentation_uv(patient, train):
    """The response to one stimulus of a train, with its masker."""
    audio = Audio.of(train, Calibration())
    padded = np.pad(audio.event, ((1000, 4000), (0, 0)))
    return evoked_uv(patient, listen(padded), 1000 + audio.zero_frame)


def threshold_db(patient, sound, *, ear=LEFT, electrode=LEFT):
    """The lowest whole dB nHL whose response has the 40 nV that a clinic calls clear."""

    def size_uv(level_db):
        return np.ptp(response_uv(patient, sound, level_db, ear=ear)[electrode])

    return bisect(range(120), 0.04, key=size_uv)


def from_100_hz(uv):
    """Through a clinic's usual filter, from 100 to 3000 Hz."""
    return signal.sosfilt(signal.butter(1, (100, 3000), "band", fs=100_000, output="sos"), uv)


def wave_v(uv):
    """Its latency in ms, and its size in µV from the top to the trough."""
    trough = uv.argmin()
    start = max(trough - 650, 0)
    tops = start + 1 + np.flatnonzero(np.diff(np.sign(np.diff(uv[start:trough]))) < 0)
    if not len(tops):
        return np.nan, 0.0
    # Wave III or IV may be as tall, but V is the last of the tall ones.
    peak = tops[uv[tops] > 0.9 * uv[tops].max()][-1]
    return TIME_MS[peak], uv[peak] - uv[trough]


def mean_wave_v(kind, *stimulus, people=40, **choices):
    waves = [
        wave_v(response_uv(person(kind, seed, **choices), *stimulus)[LEFT])
        for seed in range(people)
    ]
    return np.nanmean(waves, axis=0)
