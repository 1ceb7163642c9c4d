"""Judges a recording of nobody, which must hold nothing."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from edge_app.dsp.averager import Averager
from edge_app.dsp.cutter import Sweeps
from edge_app.verdict.detector import Detector
from edge_app.verdict.evidence import Rival
from edge_app.verdict.limits import ABSENT_NV
from edge_app.verdict.search import Search


class Blank(NamedTuple):
    fault: Rival | Literal["response", "noise", "unseen"] | None
    excludes_nv: float = math.inf


def judge_blank(
    blocks: Iterable[Sweeps], time_ms: np.ndarray, search: Search, converter_uv: float
) -> Blank:
    """`converter_uv` is the converter's own noise, over a wider band than the sweeps have."""
    detector = Detector(time_ms, search, alternating=True)
    averager = Averager(len(time_ms), weighted=True)
    for sweeps in filter(len, blocks):
        detector.add(sweeps.uv[:, 0], sweeps.polarities, np.arange(len(sweeps)))
        averager.add(sweeps.uv[:, 0], sweeps.polarities)
    detector.finish(averager.count)
    if not (evidence := detector.evidence):
        return Blank("unseen")
    if evidence.rival and not detector.detected:
        return Blank(evidence.rival)
    # A person may really have answered, and is noisier than the converter.
    if (averager.residual_noise_nv or 0) * math.sqrt(averager.count) > 1000 * converter_uv:
        return Blank("noise")
    if detector.detected:
        return Blank("response")
    excludes_nv = evidence.excludes_nv or math.inf
    return Blank(None if excludes_nv <= 2 * ABSENT_NV else "unseen", excludes_nv)
