"""What a trace keeps of each polarity, and what is found in that."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from edge_app.analysis.base_model import Record
from edge_app.dsp.polarities import PolarityAverager
from edge_app.verdict.microphonic import SPAN_MS, Doubts, shapes


def _listed(value: Any) -> Any:
    """A table gives the items of a list by their numbers."""
    return list(value.values()) if isinstance(value, dict) else value


_Row = Annotated[list[Annotated[float, Field(ge=-1e12, le=1e12)]], BeforeValidator(_listed)]


class Microphonic(Record):
    """`present` is None where it cannot be told. `amplitude_uv` is from peak to trough."""

    present: bool | None
    amplitude_uv: float | None = None


class Polarities(Record):
    """The average of each polarity, from before the sound's arrival.

    See `Run` and `Doubts` in `verdict.microphonic` for the other fields.
    """

    time_ms: _Row
    condensation_uv: _Row
    rarefaction_uv: _Row
    noise_uv2: Annotated[list[_Row], BeforeValidator(_listed)] = Field(default=[])
    fault: str | None = None
    blur: str | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not 1 < len(self.time_ms) == len(self.condensation_uv) == len(self.rarefaction_uv):
            raise ValueError("the polarities do not match their times")
        if any(len(row) != len(self.noise_uv2) for row in self.noise_uv2):
            raise ValueError("the noise of the polarities is not square")
        return self

    @property
    def curves_uv(self) -> np.ndarray:
        """Condensation, then rarefaction."""
        return np.array([self.condensation_uv, self.rarefaction_uv])


def pooled_polarities(
    repeats: Sequence[Polarities | None], weights: np.ndarray
) -> Polarities | None:
    """`weights` sum to 1. None unless all the repeats have them, on one grid."""
    each = [one for one in repeats if one]
    grids = {(tuple(one.time_ms), len(one.noise_uv2)) for one in each}
    if len(each) < len(repeats) or len(grids) != 1:
        return None
    curves_uv = np.tensordot(weights, [one.curves_uv for one in each], 1)
    return Polarities(
        time_ms=each[0].time_ms,
        condensation_uv=curves_uv[0].tolist(),
        rarefaction_uv=curves_uv[1].tolist(),
        noise_uv2=np.tensordot(weights**2, [one.noise_uv2 for one in each], 1).tolist(),
        fault=next((one.fault for one in each if one.fault), None),
        blur=next((one.blur for one in each if one.blur), None),
    )


class PolarityKeeper:
    """Takes the sweeps of one electrode on the grid `time_ms`, and keeps the part that matters."""

    def __init__(self, time_ms: np.ndarray, doubts: Doubts, *, weighted: bool) -> None:
        self._kept = (time_ms >= SPAN_MS[0]) & (time_ms <= SPAN_MS[1])
        self._time_ms, self._doubts = time_ms[self._kept], doubts
        self._averager = PolarityAverager(shapes(self._time_ms), weighted=weighted)

    def add(self, uv: np.ndarray, polarities: np.ndarray) -> None:
        self._averager.add(uv[:, self._kept], polarities)

    def polarities(self, contact: str | None = None) -> Polarities:
        """`contact` is what was wrong with the electrodes. Without sweeps the curves are flat."""
        nothing = np.zeros((2, len(self._time_ms))), np.zeros((0, 0))
        (rarefaction_uv, condensation_uv), noise_uv2 = self._averager.averages() or nothing
        return Polarities(
            time_ms=self._time_ms.tolist(),
            condensation_uv=condensation_uv.tolist(),
            rarefaction_uv=rarefaction_uv.tolist(),
            noise_uv2=noise_uv2.tolist(),
            fault=self._doubts.fault or contact,
            blur=self._doubts.blur,
        )
