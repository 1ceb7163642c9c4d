"""The screening verdict of sweeps whose response was decided before they were exported."""

from edge_app.verdict import reasons
from edge_app.verdict.terms import Response, Verdict


def verdict_from(response: Response | None, sweeps_used: int) -> Verdict:
    if response == "present":
        return Verdict("pass", reasons.FOUND, sweeps_used)
    if response == "absent":
        return Verdict("refer", reasons.NOT_FOUND, sweeps_used)
    return Verdict("incomplete", "The sweeps gave no answer.", sweeps_used)
