"""Chooses the next level of a threshold search."""

import math
from collections.abc import Mapping

from edge_app.exam.protocol import SearchSpec

_STRIDE_DB = 20.0


def next_level_db(heard: Mapping[float, bool], spec: SearchSpec) -> float | None:
    """Stride until the threshold is bracketed, then halve the bracket. None when it is found."""
    above_db = min((db for db, present in heard.items() if present), default=None)
    ceiling_db = math.inf if above_db is None else above_db
    below_db = max((db for db in heard if db < ceiling_db), default=None)
    if above_db is None:
        assert below_db is not None, "the search starts at the protocol's level"
        return min(below_db + _STRIDE_DB, spec.highest_db) if below_db < spec.highest_db else None
    if below_db is None:
        return max(above_db - _STRIDE_DB, spec.lowest_db) if above_db > spec.lowest_db else None
    steps = math.ceil((above_db - below_db) / spec.step_db - 1e-9)
    return above_db - steps // 2 * spec.step_db if steps > 1 else None
