"""How often a real response, scaled to 120 nV from peak to trough, is called absent."""

import numpy as np

from benchmarks import noise, people, ward
from benchmarks.bench_both_ears import TIME_MS
from benchmarks.figure import Figure
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.pool import pool
from edge_app.analysis.trace import Trace
from edge_app.dsp.cutter import epoch_time_ms
from edge_app.verdict.detector import Detector
from edge_app.verdict.limits import ABSENT_NV, is_absent
from edge_app.verdict.search import Search

SIZE_UV = 0.12
RUNS_EACH = 4
_STEPS = 20


def scaled(uv):
    """By wave V's peak and the trough after it."""
    return SIZE_UV * uv / np.ptp(uv[(TIME_MS >= 5) & (TIME_MS <= 12)])


def _absent_at_some_length(sweeps_uv, time_ms, search):
    detector = Detector(time_ms, search, alternating=True)
    for part_uv in np.array_split(sweeps_uv, _STEPS):
        detector.add(part_uv, np.resize([1, -1], len(part_uv)), np.arange(len(part_uv)))
        if not detector.detected and is_absent(detector.evidence, ABSENT_NV):
            return True
    return False


def ever_absent(rng, response_uv):
    """In a screening. It counts if any length of it would have been absent."""
    step = ward.screening()
    at, time_ms = ward.onsets(rng, step.train), epoch_time_ms(step.tested_ms, ward.RATE_HZ)
    uv = ward.human(rng, ward.length()) + ward.evoked(
        at, TIME_MS, scaled(response_uv), ward.length()
    )
    return _absent_at_some_length(
        ward.cut(ward.filtered(uv, step.band), at, time_ms), time_ms, step.search
    )


def _in_a_sweep_file(rng, response_uv):
    sweeps_uv = noise.coloured(rng, 8000, TIME_MS) * rng.uniform(0.3, 1) + scaled(response_uv)
    return _absent_at_some_length(sweeps_uv, TIME_MS, Search((4, 13)))


def _in_an_average(rng, response_uv):
    halves_uv = noise.coloured(rng, 2, TIME_MS) * 0.003 * 6 ** rng.random() + scaled(response_uv)
    trace = Trace("small", TIME_MS, halves_uv.mean(axis=0), halves_uv=halves_uv)
    return analyze([trace]).traces[0].response == "absent"


def run():
    pooled = [pool(people.repeats(p, db))[0] for p in ("P3", "P6") for db in range(20, 65, 5)]
    chirp_ms, chirps_uv = people.chirp_responses_uv()
    fade = np.interp(TIME_MS, (0, 1, 13, 15), (0, 1, 1, 0))
    shapes_uv = [np.interp(TIME_MS, trace.time_ms, trace.uv) for trace in pooled]
    shapes_uv += [np.interp(TIME_MS, chirp_ms, uv) for uv in chirps_uv]
    ways = {
        "a screening": ever_absent,
        "a sweep file": _in_a_sweep_file,
        "an average": _in_an_average,
    }
    for name, way in ways.items():
        rng = np.random.default_rng(2026)
        absent = [way(rng, fade * (uv - uv.mean())) for uv in shapes_uv for _ in range(RUNS_EACH)]
        text, met = f"{sum(absent)} of {len(absent)}", np.mean(absent) <= 0.05
        yield Figure(
            f"120 nV is absent in {name}", "real + simulated", text, "≤ 1 in 20", bool(met)
        )
