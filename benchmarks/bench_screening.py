"""Screenings of both ears of virtual newborns, hearing and deaf, through the whole chain."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from benchmarks.figure import Figure
from benchmarks.virtual import exam, textbook_seconds
from firmware_bridge.simulation import Simulation

# Not the virtual newborns that the detector was tried on.
SEEDS = range(2000, 2100)
RATE_HZ = 8000


def screen(simulation, ear="both"):
    """The outcomes, such as "PASS + REFER", and the seconds."""
    record = exam("screen", simulation, RATE_HZ, ear=ear).exam
    return " + ".join(sorted(record.outcomes.values())).upper(), record.seconds


def tally(outcomes):
    return ", ".join(f"{count} {outcome}" for outcome, count in Counter(outcomes).most_common())


def hearing(seed):
    simulation = Simulation("newborn", seed)
    return *screen(simulation), textbook_seconds(simulation, RATE_HZ)


def deaf(seed):
    return screen(Simulation("deaf", seed))


def run():
    with ProcessPoolExecutor() as pool:
        outcomes, *times_s = zip(*pool.map(hearing, SEEDS), strict=True)
        met = outcomes.count("PASS + PASS") >= 98
        yield Figure("100 hearing newborns", "simulated", tally(outcomes), "≥ 98 pass both", met)
        ratio = np.divide(*stats.gmean(times_s, axis=1))
        text = "{:.2f} ×; median {:.0f} s against {:.0f}".format(ratio, *np.median(times_s, axis=1))
        yield Figure(
            "  their time, against the textbook's", "simulated", text, "≤ 0.3 ×", ratio <= 0.3
        )

        outcomes, seconds = zip(*pool.map(deaf, SEEDS), strict=True)
        text = f"{tally(outcomes)}; median {np.median(seconds):.0f} s"
        met = outcomes.count("REFER + REFER") >= 90 and "PASS" not in text
        yield Figure("100 deaf newborns", "simulated", text, "≥ 90 refer both", met)
