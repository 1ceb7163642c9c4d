"""What the verdict is told, and what it answers."""

from dataclasses import dataclass
from typing import Literal

Response = Literal["present", "absent", "inconclusive", "untested"]
Outcome = Literal["pass", "refer", "incomplete"]
Goal = Literal["average", "screen", "threshold"]


@dataclass(frozen=True)
class Facts:
    """What the unit knows of a recording, and its sweeps cannot tell.

    `fault` ended or prevented it. `contact` is what was wrong with the electrodes afterwards.
    `broken_off` means that a lead came off or the chip reset on the way. `troubled` means that
    the patient is restless or frames are being lost. `slow_eeg_uv` is from `dsp.eeg_meter`.
    """

    goal: Goal
    fault: str | None = None
    contact: str | None = None
    cut_short: bool = False
    broken_off: bool = False
    out_of_time: bool = False
    troubled: bool = False
    slow_eeg_uv: float | None = None


@dataclass(frozen=True)
class Verdict:
    """The end of a screening. `sweeps_used` includes rejected sweeps."""

    outcome: Outcome
    reason: str
    sweeps_used: int
    seconds: float | None = None


@dataclass(frozen=True)
class Decision:
    """`notes` are for whoever reads the trace, and `verdict` for whoever screens.

    `excludes_nv` is the smallest response, from peak to trough, that is ruled out.
    """

    response: Response
    verdict: Verdict
    notes: tuple[str, ...] = ()
    excludes_nv: float | None = None
