"""One averaged curve and what is known of it, wherever it came from."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from stimuli.levels import Ear, Side

Population = Literal["adult", "newborn", "other"]
Response = Literal["present", "absent", "inconclusive", "untested"]
Outcome = Literal["pass", "refer", "incomplete"]


@dataclass(frozen=True)
class Verdict:
    """The end of a screening. `sweeps_used` includes rejected sweeps."""

    outcome: Outcome
    reason: str
    sweeps_used: int
    seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """`time_ms` is evenly spaced, with 0 at the sound's arrival; vertex-positive is up.

    Whatever is unknown is None. `level_db` is on `level_scale`, such as "nHL" or "SPL".
    `stimulus` is "click", "chirp" or "tone 500 Hz", with any filter or masker after a comma.

    `halves_uv` is the A and B buffer. `noise_uv` holds independent samples of the noise left
    in `uv`, one a row. `response` is set where it was already decided, on single sweeps.
    `method_uv` holds the averages of the spectral pipelines, by method. `marks_ms` holds the
    latencies of the waves as an operator left them.
    """

    name: str
    time_ms: np.ndarray
    uv: np.ndarray
    _: KW_ONLY
    ear: Ear | None = None
    side: Side | None = None
    level_db: float | None = None
    level_scale: str | None = None
    level_nhl_db: float | None = None
    stimulus: str | None = None
    rate_hz: float | None = None
    step: str | None = None
    population: Population | None = None
    sweeps: int | None = None
    rejected: int | None = None
    rejected_by_reason: Mapping[str, int] = field(default_factory=dict)
    halves_uv: np.ndarray | None = None
    noise_uv: np.ndarray | None = None
    residual_noise_nv: float | None = None
    response: Response | None = None
    verdict: Verdict | None = None
    method_uv: Mapping[str, np.ndarray] = field(default_factory=dict)
    marks_ms: Mapping[str, float | None] | None = None
    notes: tuple[str, ...] = ()

    @property
    def sample_rate_hz(self) -> float:
        span_ms = float(self.time_ms[-1] - self.time_ms[0])
        return float(f"{1000 * (len(self.time_ms) - 1) / span_ms:.9g}")

    @property
    def hearing_level_db(self) -> float | None:
        return hearing_level_db(self.level_db, self.level_scale, self.level_nhl_db)

    @property
    def contralateral(self) -> bool:
        return is_contralateral(self.ear, self.side)


def is_contralateral(ear: Ear | None, side: Side | None) -> bool:
    return ear in ("left", "right") and side not in (None, ear)


def hearing_level_db(
    level_db: float | None, scale: str | None, level_nhl_db: float | None
) -> float | None:
    """The best guess at the level in dB nHL, good enough to say where waves should be."""
    if level_nhl_db is not None or level_db is None:
        return level_nhl_db
    return level_db - 30 if scale in ("SPL", "peSPL") else level_db
