"""The result of an exam or an analysis: what `--json` prints and the store keeps."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from edge_app.analysis.base_model import Record
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.polarities import Microphonic, Polarities
from edge_app.analysis.rulings import Correction as Correction
from edge_app.analysis.rulings import Overrule
from edge_app.analysis.trace import Trace
from edge_app.condition import LABELS, Condition, Population
from edge_app.verdict.terms import Outcome, Response, Verdict
from stimuli.levels import Ear

WaveName = Literal["I", "III", "V"]
WAVE_NAMES: tuple[WaveName, ...] = ("I", "III", "V")


class Wave(Record):
    """A `doubtful` mark may well be on another peak, or on noise."""

    latency_ms: float
    amplitude_uv: float
    doubtful: bool = False


Waves = dict[WaveName, Wave | None]


class Screen(Record):
    outcome: Outcome
    reason: str
    sweeps_used: int
    seconds: float | None = None


class Spectral(Record):
    """The features of each averaging method, and why any of them is null.

    `cross` holds, by method, those of the cross-spectrum with the other electrode.
    """

    average: dict[str, float] | None = None
    window: dict[str, float] | None = None
    bandpass: dict[str, float] | None = None
    cross: dict[str, dict[str, float] | None] | None = None
    reasons: dict[str, str] = {}
    span_ms: int = 15
    aligned: bool = False
    welch: bool = False


class Limit(Record):
    """The normal range of a measure. It is `provisional` if it rests on an unverified value."""

    low: float | None
    high: float
    provisional: bool

    def holds(self, value: float) -> bool:
        return value <= self.high and (self.low is None or value >= self.low)


class AbsenceLimit(Record):
    """A missing wave is abnormal when the residual noise is at most this."""

    below_nv: float
    provisional: bool


class Norms(Record):
    """What a trace was judged by. `wave_v_band` holds (dB nHL, lowest ms, highest ms)."""

    source: str
    limits: dict[str, Limit] = {}
    absent: dict[WaveName, AbsenceLimit] = {}
    wave_v_band: list[tuple[float, float, float]] = []


class TemplateScore(Record):
    r: float
    z: float
    shift_ms: float
    inside_ellipse: bool | None


class Curve(Record):
    time_ms: list[float]
    uv: list[float]


# mypy does not see that a Record is frozen too.
class StoredCondition(Record, Condition):  # type: ignore[misc]
    population: Population = "adult"


@dataclass(frozen=True, eq=False)
class _Named:
    name: str


# Fields are listed from the last base to the first, so the name leads in the JSON.
class TraceResult(StoredCondition, _Named):  # type: ignore[misc]
    """`automatic_waves` is what the software marked, once an operator has changed `waves`.

    `interaural_ms` is how much later this ear is than the other. `provisional` is the part of
    `abnormal` that rests on an unverified value. With `norms=None`, nothing was judged.
    `automatic_response` is the software's, once an operator has overruled `response`.
    `overrules` logs every ruling on it, and on a threshold if it was that series' first trace.
    """

    # Said again, or pydantic would take the default from `Condition`.
    population: Population = "adult"
    sample_rate_hz: float
    sweeps: int | None = None
    rejected: int | None = None
    rejected_by_reason: dict[str, int] = {}
    residual_noise_nv: float | None = None
    response: Response
    automatic_response: Response | None = None
    overrules: list[Overrule] = []
    correction: Correction | None = None
    excludes_nv: float | None = None
    masking_db: float | None = None
    crossing_db: float | None = None
    bracket_db: float | None = None
    clamped: bool = False
    microphonic: Microphonic | None = None
    microphonic_reason: str | None = None
    onset_error_ms: float | None = None
    waves: Waves
    automatic_waves: Waves | None = None
    intervals_ms: dict[str, float | None] = {}
    amplitude_ratios: dict[str, float | None] = {}
    interaural_ms: dict[str, float | None] = {}
    norms: Norms | None = None
    abnormal: list[str] = []
    provisional: list[str] = []
    screen: Screen | None = None
    spectral: Spectral = Spectral()
    template: TemplateScore | None = None
    template_reason: str | None = None
    notes: list[str] = []
    curve: Curve | None = None
    halves_uv: tuple[list[float], list[float]] | None = None
    method_uv: dict[str, list[float]] | None = None
    polarities: Polarities | None = None

    def to_trace(self) -> Trace:
        """The trace that gives these findings again."""
        if self.curve is None:
            raise ValueError("The result has no curve.")
        marks_ms = {str(n): wave.latency_ms if wave else None for n, wave in self.waves.items()}
        return Trace(
            time_ms=np.array(self.curve.time_ms),
            uv=np.array(self.curve.uv),
            halves_uv=np.array(self.halves_uv) if self.halves_uv else None,
            method_uv={method: np.array(uv) for method, uv in (self.method_uv or {}).items()},
            verdict=Verdict(**dict(self.screen)) if self.screen else None,
            marks_ms=marks_ms if self.automatic_waves else None,
            notes=tuple(self.notes),
            overrules=tuple(self.overrules),
            **{name: getattr(self, name) for name in _SAME_IN_TRACE},
        )


_SAME_IN_TRACE = (
    *("name", *LABELS, "sweeps", "rejected", "rejected_by_reason"),
    *("residual_noise_nv", "response", "excludes_nv", "onset_error_ms", "correction"),
    *("masking_db", "crossing_db", "bracket_db", "clamped", "automatic_response"),
    "polarities",
)
_CURVES = ("curve", "halves_uv", "method_uv", "polarities")


def trace_result(trace: Trace, **findings: Any) -> TraceResult:
    """The inverse of `TraceResult.to_trace`, with the findings added."""
    known = {name: getattr(trace, name) for name in _SAME_IN_TRACE}
    return TraceResult(
        **known,
        sample_rate_hz=trace.sample_rate_hz,
        screen=Screen(**asdict(trace.verdict)) if trace.verdict else None,
        notes=list(trace.notes),
        overrules=list(trace.overrules),
        curve=Curve(time_ms=trace.time_ms.tolist(), uv=trace.uv.tolist()),
        halves_uv=None if trace.halves_uv is None else trace.halves_uv.tolist(),
        method_uv={method: uv.tolist() for method, uv in trace.method_uv.items()} or None,
        **findings,
    )


class Threshold(Record):
    """The lowest level with a response; null when no level had one.

    `absent_at_db` is the highest level below it that was quiet and had none. `bracketed` says
    that this is the next level tested or, in a search, within its gap; otherwise the threshold may
    be lower than it seems. With `crossover_risk`, it may be the other ear's.

    `automatic` is the software's own, where an operator has changed it: by overruling traces, or
    by setting it with the ruling in `overrule`.
    """

    ear: Ear | None
    threshold_db: float | None
    stimulus: str | None = None
    level_scale: str | None = None
    absent_at_db: float | None = None
    bracketed: bool = False
    step: str | None = None
    frequency_hz: float | None = None
    ehl_db: float | None = None
    correction: Correction | None = None
    masked: bool | None = None
    crossover_risk: bool | None = None
    overrule: Overrule | None = None
    automatic: "Threshold | None" = None

    @property
    def text(self) -> str:
        own = f" (overruled; automatic: {self.automatic.text})" if self.automatic else ""
        if self.crossover_risk and self.threshold_db is not None:
            level = f"{self.threshold_db:g} {self._unit}"
            return f"crossover risk at {level}, which may be the other ear's response{own}"
        return self._level_text() + ", masked" * bool(self.masked) + own

    @property
    def _unit(self) -> str:
        return f"dB {self.level_scale or ''}".strip()

    def _level_text(self) -> str:
        unit = self._unit
        if self.threshold_db is None and self.absent_at_db is None:
            return "undetermined, since no level gave a clear answer"
        if self.threshold_db is None:
            return f"no response at {self.absent_at_db:g} {unit}"
        if self.bracketed:
            return f"{self.threshold_db:g} {unit}"
        if self.absent_at_db is None:
            return f"{self.threshold_db:g} {unit} or lower"
        return f"over {self.absent_at_db:g} and at most {self.threshold_db:g} {unit}"


class Repeats(Record):
    """The repeats of one level, taken together. `traces` are their places in the result."""

    traces: list[int]
    name: str
    level_db: float | None
    sweeps: int | None
    residual_noise_nv: float | None
    response: Response
    waves: Waves


class Match(Record):
    """A person's score in a research model, beside how well that model did on new people."""

    group: str
    score: float | None
    match: bool | None
    cross_validated: dict[str, Any]
    better_than_chance: bool = False
    notice: str = ""


class Result(Record):
    exam: Exam | None = None
    traces: list[TraceResult] = []
    repeats: list[Repeats] = []
    thresholds: list[Threshold] = []
    matches: list[Match] | None = None
    warnings: list[str] = []

    def to_dict(self, *, curves: bool = False) -> dict[str, Any]:
        """As the commands print it. The MMS curves are worked out here, and never stored."""
        data = self.model_dump(mode="json", exclude={"matches"} if self.matches is None else None)
        for trace in data["traces"]:
            if not curves:
                trace.update(dict.fromkeys(_CURVES))
            trace["mms"] = _mms_of(trace["curve"]) if trace["curve"] else None
        return data


def _mms_of(curve: dict[str, list[float]]) -> dict[str, list[float]] | None:
    from edge_app.dsp.mms import mms_table

    table = mms_table(np.array(curve["time_ms"]), np.array(curve["uv"]))
    return None if table is None else {name: values.tolist() for name, values in table.items()}
