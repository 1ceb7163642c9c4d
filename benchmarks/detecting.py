"""Feeds whole recordings to the unit's detector."""

import numpy as np

from edge_app.verdict.detector import Detector


def sweeps_to_pass(sweeps_uv, time_ms, search, *, alternating=False):
    """None if it never passes."""
    detector, count = Detector(time_ms, search, alternating=alternating), len(sweeps_uv)
    detector.add(sweeps_uv, np.resize([1, -1], count), np.arange(1, count + 1))
    detector.finish(count, as_planned=True)
    return detector.detected_at
