"""What the user states about files that leave it out."""

from dataclasses import dataclass
from typing import Literal

from stimuli.levels import Ear


@dataclass(frozen=True)
class Hints:
    """Each is the option of `wavefive analyze` with the same name."""

    level_db: float | None = None
    ear: Ear | None = None
    invert: bool = False
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    time_unit: Literal["s", "ms", "us"] | None = None
    sample_rate_hz: float | None = None
    start_ms: float | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    alternating: bool = False
    trigger: str | None = None
    channel: tuple[str, ...] = ()
    delay_ms: float = 0.0
    band_hz: tuple[float, float] | None = None
    reject_uv: float | None = None
    edge: Literal["rising", "falling", "both"] | None = None
    code: tuple[str, ...] = ()
    layout: Literal["columns", "rows", "sweeps"] | None = None
