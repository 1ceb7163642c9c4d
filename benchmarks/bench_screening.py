"""Screenings of virtual newborns through the whole chain, with and without faults."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.figure import Figure
from benchmarks.virtual import examine
from firmware_bridge.simulation import Simulation

# Not the virtual newborns that the detector was tuned with.
FIRST_SEED = 2000
SEEDS_EACH = 2
FAULTS = ("lead-off", "no-audio", "chip-reset")
# The patient, the fault, and the outcomes that would be right.
CASES = [
    ("deaf", None, {"refer"}),
    ("restless", None, {"incomplete"}),
    *[("deaf", f, {"refer", "incomplete"}) for f in ("mains-hum", "stimulus-artifact", *FAULTS)],
    *[("newborn", fault, {"pass", "incomplete"}) for fault in FAULTS],
]


def screen(patient, fault, seed):
    simulation = Simulation(patient, FIRST_SEED + seed, frozenset([fault] if fault else []))
    return examine("screen", simulation, 8000).screen


def tally(verdicts):
    return ", ".join(f"{n} {o.upper()}" for o, n in Counter(v.outcome for v in verdicts).items())


def run():
    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(screen, ["newborn"] * 100, [None] * 100, range(100)))
        seconds = [verdict.seconds for verdict in verdicts if verdict.outcome == "pass"]
        text = "{}; median {:.0f} s, 95th centile {:.0f} s".format(
            tally(verdicts), *np.percentile(seconds, [50, 95])
        )
        yield Figure("100 newborn ears", "simulated", text, "≥ 95 PASS", len(seconds) >= 95)
        for patient, fault, right in CASES:
            seeds = range(SEEDS_EACH)
            verdicts = list(pool.map(screen, [patient] * SEEDS_EACH, [fault] * SEEDS_EACH, seeds))
            what, target = ", ".join(filter(None, [patient, fault])), " or ".join(sorted(right))
            met = {verdict.outcome for verdict in verdicts} <= right
            yield Figure(what, "simulated", tally(verdicts), target.upper(), met)
