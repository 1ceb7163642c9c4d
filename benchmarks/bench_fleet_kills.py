"""Exactly once: 1,000 exams over mutual TLS, with 30 kills."""

import tempfile
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.fleet_rig import Rig
from benchmarks.fleet_trial import kill_trial


def run():
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), tls=True) as rig:
        found = kill_trial(rig, exams=1000, rounds=30, seed=1)
    kills = ", ".join(f"{count} {part}" for part, count in sorted(found.kills.items()))
    yield Figure("SIGKILLs", "simulated", f"{kills}; {found.kills_with_backlog} with exams waiting")
    for what, count in {
        "lost": found.lost,
        "doubled": found.doubled,
        "held at an old revision": found.stale,
        "confirmed before they were stored": found.early,
        "unconfirmed in the end": found.unconfirmed,
    }.items():
        yield Figure(f"Of 1,000 exams, {what}", "simulated", str(count), "0", count == 0)
