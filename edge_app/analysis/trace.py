"""One averaged curve and what is known of it, wherever it came from."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from edge_app.analysis.polarities import Polarities
from edge_app.analysis.rulings import Correction, Overrule
from edge_app.condition import Condition
from edge_app.verdict.terms import Response, Verdict


@dataclass(frozen=True, eq=False)
class Trace(Condition):
    """`time_ms` is evenly spaced, with 0 at the sound's arrival; vertex-positive is up.

    `halves_uv` is the A and B buffer. `noise_uv` holds independent samples of the noise left
    in `uv`, one a row. `response` is set where it was already decided, on single sweeps.
    `method_uv` holds the averages of the spectral pipelines, by method. `marks_ms` holds the
    latencies of the waves as an operator left them. `onset_error_ms` is set where the stimuli's
    times are too rough for latencies.

    `masking_db` is the least noise in the other ear, in dB SPL, and `crossing_db` the most of the
    stimulus that can reach that cochlea, in dB nHL. A level of a search has `bracket_db`, the
    widest gap that the search leaves under a threshold. `clamped` is of the earphone's tube.
    """

    name: str
    time_ms: np.ndarray
    uv: np.ndarray
    _: KW_ONLY
    sweeps: int | None = None
    rejected: int | None = None
    rejected_by_reason: Mapping[str, int] = field(default_factory=dict)
    halves_uv: np.ndarray | None = None
    noise_uv: np.ndarray | None = None
    residual_noise_nv: float | None = None
    response: Response | None = None
    excludes_nv: float | None = None
    verdict: Verdict | None = None
    method_uv: Mapping[str, np.ndarray] = field(default_factory=dict)
    marks_ms: Mapping[str, float | None] | None = None
    onset_error_ms: float | None = None
    notes: tuple[str, ...] = ()
    masking_db: float | None = None
    crossing_db: float | None = None
    bracket_db: float | None = None
    clamped: bool = False
    polarities: Polarities | None = None
    automatic_response: Response | None = None
    overrules: tuple[Overrule, ...] = ()
    correction: Correction | None = None

    def as_recorded(self) -> "Trace":
        """With the software's response, if that was overruled."""
        response = self.automatic_response or self.response
        return replace(self, response=response, automatic_response=None)

    @property
    def sample_rate_hz(self) -> float:
        span_ms = float(self.time_ms[-1] - self.time_ms[0])
        return float(f"{1000 * (len(self.time_ms) - 1) / span_ms:.9g}")
