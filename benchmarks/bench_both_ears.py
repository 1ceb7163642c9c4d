"""Seconds until both ears pass on real responses, beside the textbook's one after the other."""

import numpy as np
from scipy import stats

from benchmarks import people, textbook, ward
from benchmarks.detecting import screened
from benchmarks.figure import Figure
from edge_app.dsp.filter import Band

TIME_MS = np.arange(61) / 4
BABIES_EACH = 10


def textbook_seconds(noise_uv, response_uv):
    at = np.round((0.1 + np.arange(textbook.SWEEPS) / textbook.RATE_HZ) * ward.RATE_HZ).astype(int)
    uv = ward.filtered(
        noise_uv + ward.evoked(at, TIME_MS, response_uv, len(noise_uv)), Band(100, 1500)
    )
    detector = textbook.screener(TIME_MS)
    for first in range(0, len(at), 500):
        if used := detector.add(ward.cut(uv, at[first : first + 500], TIME_MS)):
            return used / textbook.RATE_HZ
    return ward.FULL_S


def baby(rng, response_uv):
    """Each ear's noise, and its signal and times when both play. Both show both responses."""
    noises_uv = ward.human(rng, 2 * ward.length()).reshape(2, -1)
    times = [ward.onsets(rng, ward.screening().train) for _ in range(2)]
    both_uv = sum(ward.evoked(at, TIME_MS, response_uv, ward.length()) for at in times)
    return noises_uv, noises_uv + both_uv, times


def seconds(rng, response_uv):
    """Ours and the textbook's. An ear that never passes counts as the full length."""
    noises_uv, signals_uv, times = baby(rng, response_uv)
    used = [
        screened(uv, at).detected_at or len(at) for uv, at in zip(signals_uv, times, strict=True)
    ]
    ours_s = max(used) * ward.screening().train.interval_ms / 1000
    return ours_s, sum(textbook_seconds(uv, response_uv) for uv in noises_uv)


def run():
    for half in ("tuned", "unseen"):
        rng, responses_uv = np.random.default_rng(2026), people.half_of_the_people(TIME_MS, half)
        times_s = [seconds(rng, uv) for uv in responses_uv for _ in range(BABIES_EACH)]
        ratio, (ours_s, theirs_s) = np.divide(*stats.gmean(times_s)), np.median(times_s, axis=0)
        text = f"{ratio:.2f} ×; median {ours_s:.0f} s against {theirs_s:.0f}"
        what = f"Both ears pass: 12 {half} people"
        yield Figure(what, "real + simulated", text, "≤ 0.35 ×", ratio <= 0.35)
