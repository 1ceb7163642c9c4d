"""A made-up audiogram with every kind of point."""

import numpy as np

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.overruling import with_response, with_threshold
from edge_app.analysis.trace import Trace

TIME_MS = np.arange(161) / 8
P, A, OPEN = "present", "absent", "inconclusive"
# Level in dB nHL, response, and any masking in dB SPL.
EVERY_KIND = {
    ("right", 500): [(30, P)],
    ("right", 1000): [(30, A), (50, P), (40, P)],
    ("right", 2000): [(25, A), (45, P), (35, A)],
    ("right", 4000): [(20, A), (60, P, 45), (40, OPEN)],
    ("left", 500): [(30, OPEN)],
    ("left", 1000): [(30, A), (70, P, 65), (60, A, 55)],
    ("left", 2000): [(25, A), (85, A, 70), (95, P, 70)],
    ("left", 4000): [(20, A), (60, A, 45), (95, A, 80)],
}


def level(ear, hz, level_db, response, masking_db=None):
    rng = np.random.default_rng([ear == "left", hz, level_db])
    noise_uv = [np.convolve(rng.normal(0, 0.012, 161), np.hanning(9), "same") for _ in "AB"]
    late_ms = TIME_MS - 9.5 + level_db / 40
    wave_uv = 0.2 * np.exp(-0.5 * (late_ms / 0.6) ** 2) - 0.15 * np.exp(-0.5 * (late_ms - 2) ** 2)
    halves_uv = np.round(np.array(noise_uv) + wave_uv * (response == P), 4)
    step = f"{hz} Hz" if hz < 1000 else f"{hz // 1000} kHz"
    return Trace(
        f"{step} {ear} {level_db} dB",
        TIME_MS,
        halves_uv.mean(axis=0),
        halves_uv=halves_uv,
        **{"ear": ear, "side": ear, "step": step, "stimulus": f"chirp {hz} Hz"},
        **{"level_db": level_db, "level_scale": "nHL", "population": "newborn"},
        **{"sweeps": 2000, "rejected": 0},
        **{"masking_db": masking_db, "crossing_db": level_db - 50, "bracket_db": 10},
        response=response,
    )


def audiogram(trains=EVERY_KIND, options=None):
    traces = [level(*train, *one) for train, levels in trains.items() for one in levels]
    exam = Exam(
        **{"id": "a" * 32, "patient": "B-7", "protocol": "audiogram", "population": "newborn"},
        **{"started_at": "2026-03-02T10:00:00+00:00", "status": "complete"},
        **{"simulated": True, "calibrated": True, "settings": {"protocol": {"goal": "threshold"}}},
    )
    return analyze(traces, options).model_copy(update={"exam": exam})


def position(result, name):
    return [trace.name for trace in result.traces].index(name)


REASON = "=1+1 <b>Åsa</b> | wave V repeats"


def overruled(result):
    """A trace that moves the right ear's 2 kHz, and a threshold set in the left ear at 1 kHz."""
    why = {"reason": REASON, "by": "Ana"}
    result = with_response(result, position(result, "2 kHz right 35 dB"), "present", **why)
    return with_threshold(result, 5, "no response", 70, **why)
