"""A wave V so late, or so small beside the early waves, that no family of shapes fits it well."""

import numpy as np

from edge_app.analysis.picker import expected
from edge_app.analysis.picker.curve import Curve, peaks
from edge_app.analysis.picker.fit import ARTEFACT_UNTIL_MS
from edge_app.analysis.trace import Trace
from edge_app.verdict.search import tone_delay_ms

# Wave V and an early wave must each rise and fall by so many noises.
_RISE, _FALL = 3.0, 6.0
# Later than this, a peak is more likely the muscle's behind the ear.
_LAST_MS = 10.5
_SAME_PEAK_MS, _RIVAL_SHARE = 0.2, 0.5


def plain_late_ms(
    trace: Trace, curve: Curve, noise_uv: float, latencies_ms: np.ndarray, odds: np.ndarray
) -> float | None:
    """The likeliest wave V, if it is late and the one clear peak after a clear early wave."""
    if tone_delay_ms(trace.stimulus):
        return None
    usual_ms = expected.usual_range_ms(trace)[0][2]
    sought = latencies_ms > usual_ms - 0.7
    five_ms = float(latencies_ms[sought][odds[sought].argmax()])
    if not usual_ms + 0.5 < five_ms < _LAST_MS:
        return None
    heights_uv = curve.smoothed(0.12) - curve.smoothed(0.45)
    tops = peaks(heights_uv) & curve.within(ARTEFACT_UNTIL_MS, curve.time_ms[-1] - 0.4)
    tops_ms, heights_uv = curve.time_ms[tops], heights_uv[tops]
    own = np.abs(tops_ms - five_ms) <= _SAME_PEAK_MS
    rivals = ~own & (tops_ms > usual_ms - 0.3)
    if heights_uv[rivals].max(initial=0) >= _RIVAL_SHARE * heights_uv[own].max(initial=0):
        return None

    def clear(ms: float) -> bool:
        rise_uv = np.ptp(curve.smoothed(0.06)[curve.within(ms - 0.8, ms)])
        return rise_uv >= _RISE * noise_uv and curve.fall_uv(ms, 1.5) >= _FALL * noise_uv

    return (
        five_ms if clear(five_ms) and any(map(clear, tops_ms[tops_ms < usual_ms - 0.7])) else None
    )
