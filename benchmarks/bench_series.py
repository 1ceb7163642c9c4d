"""Wave V in 500 virtual level series. The picker was tuned on the first half only."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.figure import Figure
from benchmarks.virtual_series import ear, recorded, with_twitch
from edge_app.analysis.analyzer import analyze

TUNED, UNSEEN = range(250), range(250, 500)
_CLEAR_DB, _FLAT_DB, _RIGHT_MS = 15, -5, 0.2
_QUIET_NV = (5, 10)


def marks_of(all_series):
    """For each trace: its stimulus, dB above threshold, response, wave V and true latency."""
    return [
        (found.stimulus, above_db, found.response, found.waves["V"], true_ms)
        for series in all_series
        for found, true_ms, above_db in zip(analyze(series.traces).traces, *series[1:], strict=True)
    ]


def right(marks):
    return [
        bool(five and abs(five.latency_ms - true_ms) <= _RIGHT_MS)
        for _, above_db, _, five, true_ms in marks
        if above_db >= _CLEAR_DB
    ]


def run():
    unseen = [recorded(ear(seed)) for seed in UNSEEN]
    started_s = time.process_time()
    marks = marks_of(unseen)
    took_ms = 1000 * (time.process_time() - started_s) / len(marks)
    yield _share("Wave V within 0.2 ms, unseen series", right(marks), 0.97)
    for kind in ("click", "chirp", "tone"):
        yield _share(f"  {kind}", right([mark for mark in marks if mark[0].startswith(kind)]))
    clear = [mark for mark in marks if mark[1] >= _CLEAR_DB]
    yield _share(
        "  left unmarked by the verdict", [m[2] in ("absent", "inconclusive") for m in clear]
    )
    for name, doubtful in (("sure", False), ("doubtful", True)):
        yield _share(
            f"  of the {name} marks",
            right([m for m in clear if m[3] and m[3].doubtful == doubtful]),
        )
    flat = [bool(mark[3]) for mark in marks if mark[1] <= _FLAT_DB and mark[2] == "untested"]
    yield _share("A V on traces under threshold, without buffers", flat)
    yield Figure("CPU time of the whole analysis", "simulated", f"{took_ms:.0f} ms a trace")
    yield _share(
        "Within 0.2 ms, tuned-on series", right(marks_of(map(recorded, map(ear, TUNED)))), 0.97
    )
    quiet = marks_of(recorded(ear(seed), _QUIET_NV) for seed in UNSEEN)
    yield _share("Unseen, at 5 to 10 nV of noise", right(quiet))
    bare = [
        s._replace(traces=[replace(t, halves_uv=None, age_weeks=None) for t in s.traces])
        for s in unseen
    ]
    clicks = [series for series in bare if series.traces[0].stimulus == "click"]
    yield _share("Unseen clicks with neither buffers nor age", right(marks_of(clicks)))
    twitching = marks_of(map(with_twitch, clicks, UNSEEN))
    yield _share("  with a reflex of the muscle behind the ear", right(twitching))


def _share(what, outcomes, least=None):
    share = np.mean(outcomes)
    measured = f"{sum(outcomes)} of {len(outcomes)}, {share:.1%}"
    if least is None:
        return Figure(what, "simulated", measured)
    return Figure(what, "simulated", measured, f"≥ {least:.0%}", bool(share >= least))
