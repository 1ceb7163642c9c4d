"""`wavefive --help` beside importing NumPy."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.figure import Figure

COMMANDS = (
    [Path(sys.executable).with_name("wavefive"), "--help"],
    [sys.executable, "-c", "import numpy"],
)


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def run():
    rounds = [[seconds(command) for command in COMMANDS] for _ in range(21)]
    help_s, numpy_s = map(statistics.median, zip(*rounds, strict=True))
    text = f"{help_s / numpy_s:.2f} × ({1000 * help_s:.0f} against {1000 * numpy_s:.0f} ms)"
    yield Figure("--help, against importing NumPy", "real", text, "≤ 1 ×", help_s <= numpy_s)
