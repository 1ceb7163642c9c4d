"""What a reader returns, and the bounds that it must keep to before it is analysed."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.trace import Trace
from edge_app.formats import limits
from wavefive_errors import InputError

LARGEST_UV = 1e7
UNTESTED = "This reader is untested on real files. Check its curves against the system's own."
_SMALLEST_UV = 1e-30
_RATES_HZ = (250, 5_000_000)
_LATEST_MS = 100_000
_LEVELS_DB = (-100, 200)


@dataclass(frozen=True)
class Contents:
    """`notes` are for the user, such as a unit that was guessed.

    `exam` is set for wavefive's own exports: its id, protocol, status and so on. `unit` is that in
    which the file's own numbers were read, and `states_start` whether it says when they start.
    `headed` says that each trace's `step` comes from a heading, which may name a subject.
    """

    traces: list[Trace]
    notes: list[str] = field(default_factory=list)
    exam: Exam | None = None
    unit: str = "uV"
    states_start: bool = True
    headed: bool = False

    @property
    def protocol(self) -> str | None:
        return self.exam.protocol if self.exam else None


def time_grid_ms(start_ms: float, step_ms: float, samples: int) -> np.ndarray:
    limits.check_samples(samples)
    _check_timing(start_ms, step_ms, samples)
    return np.round(start_ms + np.arange(samples) * step_ms, 12)


def step_ms_at(sample_rate_hz: float) -> float:
    return 1000 / sample_rate_hz if sample_rate_hz else math.inf


def bounded(trace: Trace) -> Trace:
    """Refuses what no recording could hold, so that the analysis need not expect it."""
    samples = len(trace.time_ms)
    limits.check_samples(samples)
    first_ms, last_ms = map(float, trace.time_ms[[0, -1]]) if samples else (0.0, 0.0)
    step_ms = (last_ms - first_ms) / max(samples - 1, 1)
    _check_timing(first_ms, step_ms, samples)
    if not (np.abs(np.diff(trace.time_ms) - step_ms) < step_ms / 2).all():
        raise InputError("A trace's times are not evenly spaced. Export it again.")
    for level_db in (trace.level_db, trace.level_nhl_db):
        if level_db is not None and not _LEVELS_DB[0] <= level_db <= _LEVELS_DB[1]:
            raise InputError(f"A level of {level_db:g} dB cannot be right. Correct it.")
    if not 0 <= (trace.residual_noise_nv or 0) <= 1000 * LARGEST_UV:
        raise InputError("A trace's residual noise cannot be right. Export it again.")
    halves_uv = trace.halves_uv
    return replace(
        trace,
        uv=_bounded_uv(trace.uv, (samples,)),
        halves_uv=None if halves_uv is None else _bounded_uv(halves_uv, (2, samples)),
        method_uv={name: _bounded_uv(uv, uv.shape) for name, uv in trace.method_uv.items()},
        rate_hz=trace.rate_hz if 0.01 <= (trace.rate_hz or 0) <= 10_000 else None,
        sweeps=_count(trace.sweeps),
        rejected=_count(trace.rejected),
    )


def _check_timing(start_ms: float, step_ms: float, samples: int) -> None:
    if samples < 2:
        raise InputError("A trace has fewer than two samples. Export it again, whole.")
    slowest_hz, fastest_hz = _RATES_HZ
    if not 1000 / fastest_hz <= step_ms <= 1000 / slowest_hz:
        raise InputError(
            f"Samples {step_ms:.4g} ms apart are outside the limits of {slowest_hz} Hz to "
            f"{fastest_hz / 1e6:g} MHz. Check the sample rate and the unit of time."
        )
    if not (start_ms >= -_LATEST_MS and start_ms + step_ms * samples <= _LATEST_MS):
        raise InputError(
            f"A trace's times go past the limit of {_LATEST_MS / 1000:g} s from the stimulus. "
            "Count them from the stimulus."
        )


def _bounded_uv(uv: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if uv.shape != shape:
        raise InputError("A trace has more or fewer values than times. Export it again.")
    if not (np.abs(uv) <= LARGEST_UV).all():
        raise InputError(
            "A trace holds a value that is no number, or beyond the limit of 10 V. Check its unit."
        )
    # Their powers would underflow.
    return np.where(np.abs(uv) < _SMALLEST_UV, 0.0, uv)


def _count(count: int | None) -> int | None:
    return count if count is not None and 0 <= count < 10**9 else None
