"""SIGKILL at random moments of an exam."""

import random
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.kills import Aftermath, kill_an_exam

_KILLS, _REALTIME_KILLS = 50, 12
_MOST_MISSING_S = 5.0


def run() -> Iterator[Figure]:
    rng = random.Random(5)
    with tempfile.TemporaryDirectory() as folder:
        # Off the clock, far more of the time is spent inside a write. All share one store.
        quick = [
            kill_an_exam(
                Path(folder), step_s=4, after_steps=rng.randrange(3), wait_s=rng.uniform(0, 0.4)
            )
            for _ in range(_KILLS)
        ]
    with ThreadPoolExecutor(3) as threads:
        slow = list(
            threads.map(_in_real_time, (rng.uniform(6, 14) for _ in range(_REALTIME_KILLS)))
        )
    harmed = [aftermath.faults for aftermath in quick + slow if aftermath.faults]
    steps = sum(aftermath.finished_steps for aftermath in quick + slow)
    yield Figure(
        f"Kills that lost or damaged anything, with {steps} steps finished",
        "simulated",
        f"{len(harmed)} of {len(quick + slow)}" + (f": {harmed[0][0]}" if harmed else ""),
        "0",
        not harmed,
    )
    missing_s = max(aftermath.missing_s for aftermath in slow)
    yield Figure(
        f"Most sweeps missing from the running step, {len(slow)} kills in real time",
        "simulated",
        f"{missing_s:.1f} s",
        f"≤ {_MOST_MISSING_S:g} s",
        missing_s <= _MOST_MISSING_S,
    )


def _in_real_time(wait_s: float) -> Aftermath:
    with tempfile.TemporaryDirectory() as folder:
        return kill_an_exam(Path(folder), step_s=60, after_steps=0, wait_s=wait_s, realtime=True)
