"""The choices that shape an analysis."""

from dataclasses import dataclass

from edge_app.analysis.trace import Population


@dataclass(frozen=True)
class Options:
    """`population` is for traces that do not state their own; None means adult.

    `window_ms` is where to look for a response. `pool` merges repeats first.
    """

    population: Population | None = None
    window_ms: tuple[float, float] | None = None
    pool: bool = False
