"""How long an exam will record, where that is known beforehand."""

from edge_app.exam.protocol import StimulusSpec
from edge_app.exam.request import Request
from stimuli.trains import MOST_TRAINS


def planned_seconds(request: Request) -> float:
    """An average's, if no sweep is rejected. A screening's longest. A search's longest level."""
    protocol = request.protocol
    sweeps, most_s = request.sweeps or protocol.sweeps, protocol.max_seconds or float("inf")
    most_s += protocol.overtime_seconds
    specs: list[StimulusSpec] = [*protocol.steps] or [protocol.stimulus]
    each_s = [min(sweeps * spec.mean_interval_ms / 1000, most_s) for spec in specs]
    if protocol.goal == "threshold":
        return max(each_s)
    each_s *= 2 if request.ear == "both" and not protocol.binaural else 1
    at_once = MOST_TRAINS if protocol.together else 1
    return sum(max(each_s[first : first + at_once]) for first in range(0, len(each_s), at_once))
