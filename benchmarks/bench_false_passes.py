"""How often the detector passes a full-length recording that holds no response."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks import noise
from benchmarks.detecting import sweeps_to_pass
from benchmarks.figure import Figure
from edge_app.dsp.filter import Band
from edge_app.verdict.search import Search, search_for
from edge_app.verdict.timing import Timing

BUDGET = 0.001
RUNS_EACH = 2000
SWEEPS = round(180 * noise.RATE_HZ)
# The unit's lowest rate, and only the part of the sweep that is tested.
TIME_MS = np.arange(16, 53) / 4
KINDS = (*noise.MADE_UP, noise.real)
SCREENING, _ = Timing.paced(1000 / noise.RATE_HZ).guard(
    replace(search_for("newborn", "chirp"), window_ms=(5, 13), band=Band()), continuous=True
)
WAYS = {
    "as the unit screens": (SCREENING, True),
    "as sweep files are read": (Search((4, 13)), False),
}


def passes(kind_number, way):
    # Not the seeds that the bound was set with.
    rng = np.random.default_rng([2026, kind_number, list(WAYS).index(way)])
    search, alternating = WAYS[way]
    recordings = (KINDS[kind_number](rng, SWEEPS, TIME_MS) for _ in range(RUNS_EACH))
    return sum(
        bool(sweeps_to_pass(uv, TIME_MS, search, alternating=alternating)) for uv in recordings
    )


def described(count, runs):
    low, high = stats.binomtest(count, runs).proportion_ci()
    return f"{count} of {runs} = {count / runs:.3%} (95 % CI {low:.3%} to {high:.3%})", low


def run():
    with ProcessPoolExecutor() as pool:
        jobs = [[pool.submit(passes, k, way) for way in WAYS] for k in range(len(KINDS))]
        counts = np.array([[job.result() for job in row] for row in jobs])
    total, runs = int(counts.sum()), counts.size * RUNS_EACH
    text, _ = described(total, runs)
    yield Figure("False passes", "real + simulated", text, "≤ 0.1 %", total / runs <= BUDGET)
    for way, count in zip(WAYS, counts.sum(axis=0).tolist(), strict=True):
        text, low = described(count, len(KINDS) * RUNS_EACH)
        yield Figure(f"  {way}", "real + simulated", text, "not clearly above", low <= BUDGET)
    for kind, count in zip(KINDS, counts.sum(axis=1).tolist(), strict=True):
        text, low = described(count, len(WAYS) * RUNS_EACH)
        source = "real" if kind is noise.real else "simulated"
        yield Figure(f"  {kind.__name__} noise", source, text, "not clearly above", low <= BUDGET)
