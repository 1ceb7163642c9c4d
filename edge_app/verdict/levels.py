"""Chooses the next level of a threshold search."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from edge_app.verdict.limits import ABSENT_NV

_STRIDE_DB = 20.0
# Where a response of this size would show, a louder level may still give an answer.
_FINDABLE_NV = 3 * ABSENT_NV


class Span(NamedTuple):
    lowest_db: float
    highest_db: float
    step_db: float


def may_go_on(heard: Mapping[float, bool], excludes_nv: float | None) -> bool:
    """After a level that ruled out this much. Noise or a loose lead is no reason to play louder."""
    return any(heard.values()) or (excludes_nv or math.inf) <= _FINDABLE_NV


def next_level_db(heard: Mapping[float, bool], span: Span) -> float | None:
    """Stride until the threshold is bracketed, then halve the bracket. None when it is found."""
    above_db = min((db for db, present in heard.items() if present), default=None)
    ceiling_db = math.inf if above_db is None else above_db
    below_db = max((db for db in heard if db < ceiling_db), default=None)
    if above_db is None:
        assert below_db is not None, "the search starts at the protocol's level"
        return min(below_db + _STRIDE_DB, span.highest_db) if below_db < span.highest_db else None
    if below_db is None:
        return max(above_db - _STRIDE_DB, span.lowest_db) if above_db > span.lowest_db else None
    steps = math.ceil((above_db - below_db) / span.step_db - 1e-9)
    return above_db - steps // 2 * span.step_db if steps > 1 else None
