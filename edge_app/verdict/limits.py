"""How small a response must have been ruled out before it is called absent."""

import math

from edge_app.verdict.evidence import Evidence
from edge_app.verdict.terms import Goal

# From peak to trough, in a person, whatever the level. An animal's is `Search.size_scale` times it.
ABSENT_NV = 100.0
# Near threshold a response is smaller than that, so a level of a search must rule out this.
_SEARCH_ABSENT_NV = 50.0
# With odds beyond this, something smaller than the limit may well be there.
LOG_HINT = math.log(10)


def absent_nv(goal: Goal | None) -> float:
    return _SEARCH_ABSENT_NV if goal == "threshold" else ABSENT_NV


def is_absent(evidence: Evidence, limit_nv: float) -> bool:
    if evidence.log_odds > LOG_HINT or evidence.lookalike or not evidence.rules_out(limit_nv):
        return False
    return (evidence.excludes_nv or math.inf) <= limit_nv
