"""The choices that shape an analysis."""

from dataclasses import dataclass, field

from edge_app.analysis.reference import Reference
from edge_app.condition import Population
from edge_app.dsp.pipelines import Variant


@dataclass(frozen=True)
class Options:
    """`population` is for traces that do not state their own; None means adult.

    `window_ms` is where to look for a response. `pool` merges repeats first.
    `reference` brings templates and the site's norms. `spectral` varies Bywater's methods.
    """

    population: Population | None = None
    window_ms: tuple[float, float] | None = None
    pool: bool = False
    reference: Reference | None = None
    spectral: Variant = field(default_factory=Variant)
