"""How exact the triggers are, and which findings they cannot support."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats.recordings.sweeps import withdrawn

# An onset is late by half a step on average, and wave V's norm has a deviation of about 0.2 ms.
_COARSEST_FOR_LATENCIES_MS = 0.25
# Beyond this, the stimulus artefact is smeared into the time of the response.
_COARSEST_FOR_A_TEST_MS = 2.5
_MIRRORED = -0.5
_MOST_TO_COMPARE = 64


def hidden_step_s(onsets_s: np.ndarray, sample_s: float) -> float:
    """The step of a slower clock that the onsets went through, or 0 if they show none.

    A steady rate on a coarse clock has just two intervals, one step apart.
    """
    intervals_s = np.sort(np.diff(onsets_s))
    usual_s = np.median(intervals_s)
    intervals_s = intervals_s[np.abs(intervals_s - usual_s) < 0.45 * usual_s]
    [gaps] = np.nonzero(np.diff(intervals_s) > 1.5 * sample_s)
    if len(gaps) != 1:
        return 0.0
    short_s, long_s = np.split(intervals_s, gaps + 1)
    tight = max(np.ptp(short_s), np.ptp(long_s)) < 2.5 * sample_s
    step_s = float(long_s.mean() - short_s.mean())
    return step_s if tight and min(len(short_s), len(long_s)) > 1 and step_s < 0.0101 else 0.0


def within_timing(trace: Trace, step_ms: float) -> Trace:
    """Rough onsets shift the waves and blur them: a response may still show, its absence not."""
    if step_ms <= 1.01 * max(_COARSEST_FOR_LATENCIES_MS, 1000 / trace.sample_rate_hz):
        return trace
    cause = f"The onsets are known only to {step_ms:.2g} ms"
    remedy = "Record the trigger at the rate of the EEG."
    trace = replace(trace, onset_error_ms=round(step_ms, 3))
    if step_ms > _COARSEST_FOR_A_TEST_MS:
        return withdrawn(trace, f"{cause}, too roughly for a test or latencies. {remedy}")
    if trace.response == "absent":
        return withdrawn(trace, f"{cause}, which could blur a response away. {remedy}")
    note = f"{cause}, so no latencies are given. {remedy}"
    return replace(trace, excludes_nv=None, notes=(*trace.notes, note))


def without_mirror_images(traces: list[Trace]) -> list[Trace]:
    """Of one electrode's kinds of trigger. A response keeps its sign; an artefact turns over."""
    mirrored: set[int] = set()
    found = [at for at, trace in enumerate(traces) if trace.uv.any()][:_MOST_TO_COMPARE]
    for a, b in combinations(found, 2):
        time_ms = min(traces[a].time_ms, traces[b].time_ms, key=len)
        late_uv = [traces[at].uv[: len(time_ms)][time_ms >= 1.5] for at in (a, b)]
        if np.corrcoef(late_uv)[0, 1] < _MIRRORED:
            mirrored |= {a, b}
    why = (
        "Another kind of trigger gives its mirror image, as an artefact of the stimulus does. "
        "Join the two polarities with --alternating, and with --code if there are more kinds."
    )
    return [
        withdrawn(trace, why) if at in mirrored and trace.response == "present" else trace
        for at, trace in enumerate(traces)
    ]
