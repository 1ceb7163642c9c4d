"""Wave V through a whole level series: the chance of each latency, given all the levels."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_app.analysis.picker import expected
from edge_app.condition import Condition

# A wave that has gone seldom comes back at a softer level. Rows and columns: there, gone.
_FADING = np.array([[0.88, 0.12], [0.002, 0.998]])


class Clue(NamedTuple):
    """Logarithms of how likely one trace is with wave V at each latency, and without one."""

    there: np.ndarray
    gone: float


def chances(
    conditions: Sequence[Condition],
    clues: Sequence[Clue],
    start: np.ndarray,
    latencies_ms: np.ndarray,
) -> list[np.ndarray]:
    """For each level from the loudest: (there, gone) × latencies, summing to 1.

    `start` is the same for the first level, before any trace is looked at. A wave that is gone
    keeps a latency, so that the levels around it still guide each other.
    """
    seen = []
    for clue in clues:
        logs = np.array([clue.there, np.full(len(clue.there), clue.gone)])
        seen.append(np.exp((logs - logs.max()).clip(-200)))
    steps = [expected.steps(*pair, latencies_ms) for pair in pairwise(conditions)]
    growths = np.array([chance for *_, chance in expected.GROWTHS])
    down = [_whole(growths[:, None, None] * start * seen[0])]
    for step, level in zip(steps, seen[1:], strict=True):
        down.append(_whole(_FADING.T @ down[-1] @ step * level))
    up = [np.ones_like(down[0])]
    for step, level in zip(steps[::-1], seen[:0:-1], strict=True):
        up.append(_whole(_FADING @ (up[-1] * level) @ step.swapaxes(1, 2)))
    return [_whole((a * b).sum(axis=0)) for a, b in zip(down, up[::-1], strict=True)]


def _whole(values: np.ndarray) -> np.ndarray:
    return values / values.sum()
