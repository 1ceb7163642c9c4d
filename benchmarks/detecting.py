"""Feeds whole recordings to the unit's detector."""

import numpy as np

from benchmarks import ward
from edge_app.dsp.cutter import epoch_time_ms
from edge_app.verdict.detector import Detector

_CHUNK = 1000


def sweeps_to_pass(sweeps_uv, time_ms, search, *, alternating=False):
    """None if it never passes."""
    detector, count = Detector(time_ms, search, alternating=alternating), len(sweeps_uv)
    detector.add(sweeps_uv, np.resize([1, -1], count), np.arange(1, count + 1))
    detector.finish(count)
    return detector.detected_at


def screened(uv, at, step=None, detector=None):
    """The detector after a screening of this unfiltered signal, with stimuli at these samples.

    With a `detector`, this is its overtime.
    """
    step = step or ward.screening()
    time_ms = epoch_time_ms(step.search.span_ms, ward.RATE_HZ)
    detector = detector or Detector(time_ms, step.search, alternating=True)
    uv = ward.filtered(uv, step.band)
    for first in range(0, len(at), _CHUNK):
        sweeps_uv = ward.cut(uv, at[first : first + _CHUNK], time_ms)
        numbers = first + 1 + np.arange(len(sweeps_uv))
        detector.add(sweeps_uv, 1 - 2 * (numbers % 2), numbers)
        if detector.detected:
            break
    detector.finish(len(at))
    return detector
