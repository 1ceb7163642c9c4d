"""How many virtual newborns' ears pass, by their hearing loss.

`python -m benchmarks.bench_losses FILE.png` draws it for the manual.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from benchmarks.bench_screening import screen, tally
from benchmarks.figure import Figure
from firmware_bridge.simulation import Simulation

LOSSES_DB = range(0, 80, 10)
SEEDS = range(4000, 4005)


def ears(loss_db, seed):
    return screen(Simulation("newborn", seed, loss_db=((loss_db,) * 4,) * 2))[0].split(" + ")


def outcomes_by_loss():
    with ProcessPoolExecutor() as pool:
        jobs = {db: [pool.submit(ears, db, seed) for seed in SEEDS] for db in LOSSES_DB}
        return {db: [ear for job in each for ear in job.result()] for db, each in jobs.items()}


def run():
    for loss_db, outcomes in outcomes_by_loss().items():
        yield Figure(f"Ears with a flat loss of {loss_db} dB", "simulated", tally(outcomes))


def draw(by_loss, path):
    from matplotlib.figure import Figure as Picture

    tests = [stats.binomtest(each.count("PASS"), len(each)) for each in by_loss.values()]
    low, high = 100 * np.array([test.proportion_ci() for test in tests]).T
    picture = Picture((6, 3.2), layout="constrained")
    axes = picture.subplots()
    axes.fill_between(list(by_loss), low, high, alpha=0.2, label="95 % confidence")
    axes.plot(list(by_loss), [100 * test.statistic for test in tests], "o-", label="Ears that pass")
    axes.set(xlabel="Flat cochlear loss (dB HL)", ylabel="PASS (%)")
    axes.set_title(f"Simulated: {tests[0].n} newborn ears at each loss")
    axes.legend()
    axes.grid(alpha=0.3)
    picture.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(outcomes_by_loss(), sys.argv[1])
