"""Each fault, on ten virtual newborns with one hearing and one dead ear."""

import math
from concurrent.futures import ProcessPoolExecutor

from benchmarks.bench_screening import RATE_HZ, tally
from benchmarks.figure import Figure
from benchmarks.virtual import exam
from firmware_bridge.simulation import FAULTS, NO_LOSS, Simulation
from stimuli.levels import SIDES

SEEDS = range(3000, 3010)
_DEAD = (math.inf,) * 4
# The first two refuse the exam before there is any sound, and the last is of HackEEG alone.
_NO_EXAM = ("dead-chip", "slow-chip", "unplugged")
TRIED = [fault for fault in FAULTS if fault not in _NO_EXAM]


def screen(fault, seed):
    """The hearing ear's outcome, and the dead one's. They change sides from baby to baby."""
    order = slice(None, None, 1 if seed % 2 else -1)
    simulation = Simulation("newborn", seed, frozenset([fault]), loss_db=(NO_LOSS, _DEAD)[order])
    outcomes = exam("screen", simulation, RATE_HZ).exam.outcomes
    return [outcomes[side].upper() for side in SIDES[order]]


def run():
    with ProcessPoolExecutor() as pool:
        for fault in TRIED:
            hearing, dead = zip(*pool.map(screen, [fault] * len(SEEDS), SEEDS), strict=True)
            text = f"hearing: {tally(hearing)}; dead: {tally(dead)}"
            met = "REFER" not in hearing and "PASS" not in dead
            yield Figure(fault, "simulated", text, "no wrong verdict", met)
