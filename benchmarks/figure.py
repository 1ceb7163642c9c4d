"""One line of the table."""

import importlib
from typing import Literal, NamedTuple


class Figure(NamedTuple):
    """`met` is None where there is no target."""

    what: str
    source: Literal["real", "simulated", "real + simulated"]
    measured: str
    target: str = ""
    met: bool | None = None


def measure(name: str) -> list[Figure]:
    return list(importlib.import_module(f"benchmarks.bench_{name}").run())
