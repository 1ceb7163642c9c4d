"""Audiograms of 40 virtual newborns, through the whole chain. It takes about three CPU-hours."""

import math
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.figure import Figure
from benchmarks.virtual import exam
from edge_app.exam.protocol import load_protocol
from firmware_bridge.simulation import NO_LOSS, Simulation
from stimuli.levels import SIDES
from stimuli.sounds import TONE_FREQUENCIES_HZ

# The search's figures were set on made-up ears, not on these.
SEEDS = range(5000, 5040)
# Two of each kind. One train after another takes hours of recording.
IN_TURN_SEEDS = SEEDS[:10]
KINDS = ("normal", "flat", "sloping", "rising", "one-sided")
RATE_HZ = 8000


class Point(NamedTuple):
    loss_db: float
    ehl_db: float | None
    crossover_risk: bool
    absent_at_db: float | None
    bracketed: bool


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def losses_db(seed):
    """Of the left and the right ear. Every other one-sided loss is a dead ear."""
    rng, kind = np.random.default_rng(seed), kind_of(seed)
    flat = (float(rng.choice(range(30, 75, 5))),) * 4
    sloping = tuple(map(float, rng.choice((15, 20, 25)) + rng.choice((10, 15)) * np.arange(4)))
    if kind == "one-sided":
        pair = (NO_LOSS, (math.inf,) * 4 if seed % 2 == 0 else flat)
        return pair[:: rng.choice((1, -1))]
    return (
        {"normal": NO_LOSS, "flat": flat, "sloping": sloping, "rising": sloping[::-1]}[kind],
    ) * 2


def audiogram(seed, together=True):
    """Its seconds, and each point's loss in dB with what was found."""
    losses = losses_db(seed)
    protocol = load_protocol("audiogram").model_copy(update={"together": together})
    result = exam(protocol, Simulation("newborn", seed, loss_db=losses), RATE_HZ)
    points = []
    for found in result.thresholds:
        loss_db = losses[SIDES.index(found.ear)][TONE_FREQUENCIES_HZ.index(found.frequency_hz)]
        points.append(
            Point(loss_db, found.ehl_db, found.crossover_risk, found.absent_at_db, found.bracketed)
        )
    return result.exam.seconds, points


def is_right(point):
    if point.ehl_db is None:
        return point.loss_db == math.inf and (point.absent_at_db or 0) >= 80
    normal = point.loss_db < 20 and point.ehl_db <= 25
    return not point.crossover_risk and (abs(point.ehl_db - point.loss_db) <= 10 or normal)


def figures(together, in_turn):
    """Both hold `audiogram` by seed."""
    for what, normal, most_min in (("Normal hearing", True, 12), ("With a loss", False, 20)):
        minutes = [
            s / 60 for seed, (s, _) in together.items() if (kind_of(seed) == "normal") == normal
        ]
        text = f"median {np.median(minutes):.1f} min ({min(minutes):.1f} to {max(minutes):.1f})"
        met = np.median(minutes) <= most_min
        yield Figure(f"{what}: {len(minutes)} babies", "simulated", text, f"≤ {most_min} min", met)
    ratio = stats.gmean([together[seed][0] / seconds for seed, (seconds, _) in in_turn.items()])
    what = f"Against one train after another: {len(in_turn)} babies"
    yield Figure(what, "simulated", f"{ratio:.2f} ×", "≤ 0.35 ×", ratio <= 0.35)
    points = [point for _, each in together.values() for point in each]
    right = sum(is_right(point) for point in points)
    text = f"{right} of {len(points)}"
    yield Figure("Points within 10 dB", "simulated", text, "≥ 90 %", right >= 0.9 * len(points))
    found = [point for point in points if point.ehl_db is not None]
    errors_db = [p.ehl_db - p.loss_db for p in found if 30 <= p.loss_db < math.inf]
    text = f"{np.mean(errors_db):+.1f} dB, SD {np.std(errors_db):.1f}"
    yield Figure("  their error, at losses from 30 dB", "simulated", text)
    bracketed = [point.bracketed for point in found if point.ehl_db > 25]
    text = f"{sum(bracketed)} of {len(bracketed)}"
    yield Figure("  over 25 dB eHL, bounded within 10 dB", "simulated", text)
    dead = [p.ehl_db is not None and not p.crossover_risk for p in points if p.loss_db == math.inf]
    text = f"{sum(dead)} of {len(dead)} points"
    yield Figure("A dead ear given a threshold, unmarked", "simulated", text, "0", not any(dead))


def run():
    with ProcessPoolExecutor() as pool:
        together, in_turn = (
            dict(zip(seeds, pool.map(audiogram, seeds, [at_once] * len(seeds)), strict=True))
            for seeds, at_once in ((SEEDS, True), (IN_TURN_SEEDS, False))
        )
    yield from figures(together, in_turn)
