"""How often the detector passes a full-length screening of an ear that hears nothing."""

import copy
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from benchmarks import impostors, ward
from benchmarks.detecting import screened
from benchmarks.figure import Figure

BUDGET = 0.0004
ROUNDS, RUNS_A_ROUND = 77, 50


def passes(kind, round_number):
    # Not the seeds that the detector was tuned with.
    rng = np.random.default_rng([2029, list(impostors.KINDS).index(kind), round_number])
    return sum(is_passed(impostors.KINDS[kind], rng) for _ in range(RUNS_A_ROUND))


def is_passed(impostor, rng):
    at = ward.onsets(rng, ward.screening().train)
    again = copy.deepcopy(rng)
    detector = screened(impostor(rng, at, ward.length()), at)
    if detector.promising and not detector.detected:
        # All of the overtime: the same impostor, at new times.
        at = ward.onsets(np.random.default_rng(at[-9:]), ward.screening().train)
        screened(impostor(again, at, ward.length()), at, detector=detector)
    return detector.detected


def described(count, runs):
    low, high = stats.binomtest(count, runs).proportion_ci()
    return f"{count} of {runs} = {count / runs:.3%} (95 % CI {low:.3%} to {high:.3%})", low


def run():
    with ProcessPoolExecutor() as pool:
        jobs = {k: [pool.submit(passes, k, n) for n in range(ROUNDS)] for k in impostors.KINDS}
        counts = {kind: sum(job.result() for job in each) for kind, each in jobs.items()}
    total, runs = sum(counts.values()), ROUNDS * RUNS_A_ROUND
    text, _ = described(total, runs * len(counts))
    met = total <= BUDGET * runs * len(counts)
    yield Figure("False passes", "real + simulated", text, "≤ 0.04 %", met)
    for kind, count in counts.items():
        text, low = described(count, runs)
        source = "real" if kind == "real noise" else "simulated"
        yield Figure(f"  {kind}", source, text, "not clearly above", low <= BUDGET)
