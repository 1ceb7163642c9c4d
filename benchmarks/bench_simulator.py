"""What a virtual patient costs at 8 kSPS, under the real driver and read by the app's decoder."""

import itertools
import time

import numpy as np
import psutil

from benchmarks.figure import Figure
from benchmarks.memory import peak_mib
from firmware_bridge.config import BridgeConfig
from firmware_bridge.host.client import Bridge
from firmware_bridge.simulation import Simulation
from stimuli.sounds import TONE_FREQUENCIES_HZ, Sound
from stimuli.trains import Mix, Train

SECONDS = 60
RATE_HZ = 8000


def both_ears(level_db, rate_hz, sounds):
    interval_ms = 1000 / rate_hz
    trains = (
        Train(ear, level_db, interval_ms, sound, spread_ms=0.4 * interval_ms)
        for ear in ("left", "right")
        for sound in sounds
    )
    return Mix(tuple(trains))


def run():
    newborn = Simulation("newborn", 1)
    ten_minutes = np.random.default_rng(0).standard_normal((2, 600 * RATE_HZ), np.float32)
    ward = Simulation(
        "newborn", 1, frozenset(["interference", "pickup"]), background=(ten_minutes, RATE_HZ)
    )
    octaves = [Sound("chirp", band_hz=hz) for hz in TONE_FREQUENCIES_HZ]
    pips = [Sound("tone", frequency_hz=hz) for hz in TONE_FREQUENCIES_HZ[:3]]
    for what, simulation, sound in (
        ("Chirps in both ears, 60/s", newborn, both_ears(35, 60, [Sound("chirp")])),
        ("Eight trains of octave chirps, 40/s each", newborn, both_ears(50, 40, octaves)),
        ("Six trains of pips, 40/s each", newborn, both_ears(50, 40, pips)),
        (
            "Masked clicks, interference, pickup, a recorded background",
            ward,
            Train("left", 80, 25.0, noise_spl_db=50),
        ),
    ):
        cpu_s, mib = cost(simulation, sound)
        speeds = SECONDS / cpu_s
        text = "bridge {:.1f} ×, app {:.0f} ×; {:.0f} and {:.0f} MiB".format(*speeds, *mib)
        met = bool(speeds.min() >= 10 and max(mib) <= 200)
        yield Figure(what, "simulated", text, "≥ 10 × real time, ≤ 200 MiB each", met)


def cost(simulation, sound):
    """The CPU seconds and peak MiB of the bridge and of the app, which run side by side."""
    with Bridge(BridgeConfig(RATE_HZ, simulation=simulation)) as bridge:
        [process] = psutil.Process().children()

        def used_s():
            return np.array([sum(process.cpu_times()[:2]), time.process_time()])

        before_s = used_s()
        with bridge.acquire(sound) as blocks:
            for _ in itertools.islice(blocks, 10 * SECONDS):
                pass
        return used_s() - before_s, (peak_mib(process.pid), peak_mib())
