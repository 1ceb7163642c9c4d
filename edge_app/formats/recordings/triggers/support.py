"""How exact the triggers are, and which findings they cannot support."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats.recordings.sweeps import withdrawn
from edge_app.verdict.reasons import RIVALS

# An onset is late by half a step on average, and wave V's norm has a deviation of about 0.2 ms.
_COARSEST_FOR_LATENCIES_MS = 0.25
# Beyond this, the stimulus artefact is smeared into the time of the response.
_COARSEST_FOR_A_TEST_MS = 2.5
_COARSEST_CLOCK_S = 0.0101
# Stimuli are often jittered in whole milliseconds, with exact triggers.
_FINEST_UNLIKELY_JITTER_S = 0.0012
_MOST_LOST_IN_A_ROW = 7
_MIRRORED = -0.5
_MOST_TO_COMPARE = 64


def hidden_step_s(onsets_s: np.ndarray, sample_s: float, notes: list[str]) -> float:
    """The step of a slower clock that the onsets went through, or 0 if they show none.

    On a coarse clock a steady rate has just two intervals, one step apart, and a jittered one
    has several.
    """
    intervals_s = np.sort(np.diff(onsets_s))
    usual_s = np.median(intervals_s)
    intervals_s = intervals_s[np.abs(intervals_s - usual_s) < 0.45 * usual_s]
    [gaps] = np.nonzero(np.diff(intervals_s) > 1.5 * sample_s)
    kinds_s = [kind_s for kind_s in np.split(intervals_s, gaps + 1) if len(kind_s) > 1]
    strays = len(intervals_s) - sum(map(len, kinds_s))
    if len(kinds_s) < 2 or strays > 2 or max(map(np.ptp, kinds_s)) >= 2.5 * sample_s:
        return 0.0
    steps_s = np.diff([kind_s.mean() for kind_s in kinds_s])
    step_s = float(np.median(steps_s))
    if step_s > _COARSEST_CLOCK_S or np.ptp(steps_s) > sample_s:
        return 0.0
    if len(kinds_s) > 2 and step_s < _FINEST_UNLIKELY_JITTER_S:
        notes.append(
            f"Its intervals come in steps of {1000 * step_s:.2g} ms. If that is the trigger's "
            "clock and not the stimuli's jitter, the latencies may be off by half of it."
        )
        return 0.0
    return step_s


def places_in_train(onsets_s: np.ndarray) -> np.ndarray:
    """From 0. A steady rate shows where triggers were lost, which would swap the polarities."""
    intervals_s = np.diff(onsets_s)
    shortest_s = np.percentile(intervals_s, 10)
    periods = intervals_s / np.median(intervals_s[intervals_s <= 1.3 * shortest_s])
    whole = np.rint(periods)
    steady = np.mean(np.abs(periods - whole) < 0.15) > 0.95
    counted = steady & (whole >= 1) & (whole <= _MOST_LOST_IN_A_ROW + 1)
    return np.append(0, np.cumsum(np.where(counted, whole, 1))).astype(int)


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


def without_mirror_images(traces: list[Trace], why: str) -> list[Trace]:
    """Of one electrode's kinds of trigger. A response keeps its sign; an artefact turns over."""
    mirrored: set[int] = set()
    found = [at for at, trace in enumerate(traces) if trace.uv.any()][:_MOST_TO_COMPARE]
    for a, b in combinations(found, 2):
        time_ms = min(traces[a].time_ms, traces[b].time_ms, key=len)
        late_uv = [traces[at].uv[: len(time_ms)][time_ms >= 1.5] for at in (a, b)]
        if np.corrcoef(late_uv)[0, 1] < _MIRRORED:
            mirrored |= {a, b}
    return [
        withdrawn(trace, why) if at in mirrored and holds_something(trace) else trace
        for at, trace in enumerate(traces)
    ]


def holds_something(trace: Trace) -> bool:
    """A response, or what the detector took for pick-up or interference."""
    verdict = trace.verdict
    return trace.response == "present" or bool(verdict and verdict.reason in RIVALS.values())
