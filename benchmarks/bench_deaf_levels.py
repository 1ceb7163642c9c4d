"""How often a level of an audiogram is present in an ear that hears nothing."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import impostors, ward
from benchmarks.bench_false_passes import described
from benchmarks.detecting import screened
from benchmarks.figure import Figure
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig

LEVELS_DB = (40, 70)
RUNS_A_LEVEL = 20


def presents(kind):
    """Of each band at each level, for 3 minutes."""
    rng, found = np.random.default_rng([2030, list(impostors.KINDS).index(kind)]), []
    for first in plan(Request(load_protocol("audiogram"), ear="left"), BridgeConfig()):
        for step in [first.at_level(db) for db in LEVELS_DB] * RUNS_A_LEVEL:
            at = ward.onsets(rng, step.train)
            found.append(screened(impostors.KINDS[kind](rng, at, ward.length()), at, step).detected)
    return found


def run():
    with ProcessPoolExecutor() as pool:
        found = dict(zip(impostors.KINDS, pool.map(presents, impostors.KINDS), strict=True))
    pickup = found.pop("pickup")
    others = [each for runs in found.values() for each in runs]
    yield Figure("Beside pick-up", "simulated", described(sum(pickup), len(pickup))[0])
    yield Figure("Beside all else", "real + simulated", described(sum(others), len(others))[0])
