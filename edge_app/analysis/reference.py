"""A site's reference: templates, ellipses and norms from its own normal subjects."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from edge_app.analysis import template
from edge_app.analysis.base_model import Record
from edge_app.analysis.json_file import load_stored
from edge_app.analysis.norm_curves import NormCurves
from edge_app.analysis.result import StoredCondition, TemplateScore, TraceResult, WaveName

VERSION = 1
_SAME_LEVEL_DB = 1.0
_SAME_RATE_SHARE = 0.25
_Value = Annotated[float, Field(ge=-1e12, le=1e12)]


class SiteNorm(Record):
    """Of times in ms, or of the natural logarithms of ratios, which are skewed."""

    mean: float = Field(ge=-100, le=100)
    sd: float = Field(gt=0, le=100)
    subjects: int


class Derivation(StoredCondition):  # type: ignore[misc]
    """The normals of one electrode in one condition.

    `normals` holds each one's (z, shift in ms) against the others. `absent_below_nv` is, for each
    wave that normals have, the residual noise in which it could not have been missed.
    """

    name: str | None = None
    template_uv: list[_Value] = Field(
        min_length=len(template.GRID_MS), max_length=len(template.GRID_MS)
    )
    ellipse: template.Ellipse
    normals: list[tuple[float, float]]
    norms: dict[str, SiteNorm]
    absent_below_nv: dict[WaveName, float]

    @property
    def title(self) -> str:
        where = f"{self.ear} {'contra' if self.contralateral else 'ipsi'}"
        if self.ear in (None, "both") or self.side is None:
            where = self.side or self.ear or ""
        return self.name or " ".join(filter(None, [self.step, where])) or "all traces"

    def differences(self, trace: TraceResult) -> list[str]:
        """In which known ways the trace was recorded otherwise, each as "this, not that"."""
        found = []
        if self.stimulus and trace.stimulus and self.stimulus != trace.stimulus:
            found.append(f"another stimulus ({self.stimulus}, not {trace.stimulus})")
        if self._level_gap_db(trace) > _SAME_LEVEL_DB:
            found.append(f"another level ({self.level_text}, not {trace.level_text})")
        ours, theirs = self.rate_hz, trace.rate_hz
        if ours and theirs and abs(theirs - ours) > _SAME_RATE_SHARE * ours:
            found.append(f"another rate ({ours:.3g}/s, not {theirs:.3g}/s)")
        if self.ear and trace.ear and (self.ear == "both") != (trace.ear == "both"):
            found.append(f"other ears ({self.ear}, not {trace.ear})")
        if self.population != trace.population:
            found.append(f"another population ({self.population}, not {trace.population})")
        return found

    def _level_gap_db(self, trace: TraceResult) -> float:
        if self.level_db is None or trace.level_db is None:
            return 0.0
        if not (self.level_scale and trace.level_scale) or self.level_scale == trace.level_scale:
            return abs(self.level_db - trace.level_db)
        if self.level_nhl_db is None or trace.level_nhl_db is None:
            return np.inf
        return abs(self.level_nhl_db - trace.level_nhl_db)

    def _serves(self, trace: TraceResult) -> bool:
        if (self.population == "other") != (trace.population == "other"):
            return False
        return self.side is None or self.contralateral == trace.contralateral

    def _distance(self, trace: TraceResult) -> tuple[float, ...]:
        return (
            len(self.differences(trace)),
            self.stimulus != trace.stimulus,
            self._level_gap_db(trace),
            self.name != trace.name,
            self.step != trace.step,
            self.ear != trace.ear,
            self.side != trace.side,
        )


class Reference(Record):
    """`curves` are the site's click norms by age and level, where its subjects had ages."""

    format: Literal["wavefive reference"] = "wavefive reference"
    version: int = VERSION
    software_version: str = ""
    simulated: bool = False
    derivations: list[Derivation] = Field(min_length=1)
    curves: NormCurves | None = None

    def derivation_for(self, trace: TraceResult) -> Derivation | None:
        """The nearest in condition. Ipsilateral never stands in for contralateral."""
        serving = (d for d in self.derivations if d._serves(trace))
        return min(serving, key=lambda d: d._distance(trace), default=None)

    def scored(self, trace: TraceResult) -> TraceResult:
        """The trace with its `template`, or with the reason why it has none."""
        found = self._score(trace)
        key = "template_reason" if isinstance(found, str) else "template"
        return trace.model_copy(update={"template": None, "template_reason": None, key: found})

    def warnings(self, traces: list[TraceResult]) -> list[str]:
        differences = (
            difference
            for trace in traces
            if trace.template and (derivation := self.derivation_for(trace))
            for difference in derivation.differences(trace)
        )
        return [
            f"The reference was made with {difference}, so the template score may mislead "
            "and its norms were not used."
            for difference in dict.fromkeys(differences)
        ]

    def _score(self, trace: TraceResult) -> TemplateScore | str:
        if (derivation := self.derivation_for(trace)) is None:
            return "The reference has no template for this electrode or population."
        curve = trace.curve
        uv = template.on_grid(np.array(curve.time_ms), np.array(curve.uv)) if curve else None
        if uv is None:
            return "The trace does not cover 0.2 to 9.2 ms."
        if not np.ptp(uv):
            return "The trace is flat."
        r, z, shift_ms = map(float, template.correlate(uv, np.array(derivation.template_uv)))
        inside = bool(derivation.ellipse.contains(z, shift_ms))
        return TemplateScore(r=r, z=z, shift_ms=round(shift_ms, 2), inside_ellipse=inside)


def load_reference(path: Path | str) -> Reference:
    remedy = "Make one with `wavefive cohort reference`."
    return load_stored(Path(path), Reference, kind="reference", version=VERSION, remedy=remedy)
