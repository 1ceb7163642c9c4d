"""The choices that shape an analysis."""

from dataclasses import dataclass, field

from edge_app.analysis.corrections import Corrections
from edge_app.analysis.norm_curves import NormCurves
from edge_app.analysis.reference import Reference
from edge_app.condition import AGES_WEEKS, Population, population_at
from edge_app.dsp.pipelines import Variant
from wavefive_errors import InputError


@dataclass(frozen=True)
class Options:
    """`population` is for traces that do not state their own; None means adult.

    `window_ms` is where to look for a response. `pool` merges repeats first.
    `reference` brings templates and the site's norms. `spectral` varies Bywater's methods.
    `age_weeks` counts from conception, and overrules the population and the traces' own age.
    `norms` and `corrections` take the place of the built-in ones.
    """

    population: Population | None = None
    window_ms: tuple[float, float] | None = None
    pool: bool = False
    reference: Reference | None = None
    spectral: Variant = field(default_factory=Variant)
    age_weeks: float | None = None
    norms: NormCurves | None = None
    corrections: Corrections | None = None

    def __post_init__(self) -> None:
        if self.age_weeks is None:
            return
        if self.population == "other":
            raise InputError("An age in weeks is for people. Leave it out for animals.")
        if not AGES_WEEKS[0] <= self.age_weeks <= AGES_WEEKS[1]:
            raise InputError(
                f"An age of {self.age_weeks:g} weeks is not between {AGES_WEEKS[0]} and "
                f"{AGES_WEEKS[1]}. Count from conception: a baby born at term starts at 40."
            )
        object.__setattr__(self, "population", population_at(self.age_weeks))
