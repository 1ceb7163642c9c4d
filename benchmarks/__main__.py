"""`python -m benchmarks [NAME...]` runs each benchmark in its own process and prints one table."""

import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from benchmarks.figure import measure

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
_MARKS = {True: "met", False: "MISSED", None: ""}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        print(
            f"No benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.", file=sys.stderr
        )
        return 2
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    table = Table("Benchmark", "What", "Data", "Measured", "Target", "", box=None, pad_edge=False)
    failed = False
    for name in names or NAMES:
        started = time.monotonic()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            try:
                figures = process.submit(measure, name)
                rows = [(*figure[:4], _MARKS[figure.met]) for figure in figures.result()]
            except Exception as error:
                rows, failed = [(f"did not run: {error!r}", "", "", "", "FAILED")], True
        print(f"{name}: {time.monotonic() - started:.0f} s", file=sys.stderr)
        for row in rows:
            table.add_row(name, *map(Text, row))
    Console(width=None if sys.stdout.isatty() else 220).print(table)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
