"""Sweeps to a PASS beside the textbook detector, residual noise, and real people's thresholds."""

import numpy as np
from scipy import stats

from benchmarks import noise, people, textbook
from benchmarks.detecting import sweeps_to_pass
from benchmarks.figure import Figure
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.dsp.averager import Averager
from edge_app.verdict.search import Search

TIME_MS = noise.MOUSE_TIME_MS
ORDERS = 60
HUMAN_SWEEPS = 3000


def run():
    # Not the seed that the detector was tuned with.
    rng = np.random.default_rng(2026)
    mouse = (rng.permutation(noise.mouse_uv(db)) for db in (20, 30, 40) for _ in range(ORDERS))
    yield sweeps_figure("mouse, 20 to 40 dB", mouse, Search((1, 6.7), human=False), 55, 0.74)

    def in_real_noise(responses_uv, orders):
        for uv in responses_uv:
            yield from (noise.real(rng, HUMAN_SWEEPS, TIME_MS) / 2 + uv for _ in range(orders))

    clicks = in_real_noise(people.human_responses_uv(TIME_MS).values(), ORDERS // 2)
    yield sweeps_figure("2 people's clicks in real noise", clicks, Search((4, 13)), 27.5, 0.52)
    chirp_ms, chirps_uv = people.chirp_responses_uv()
    chirps = in_real_noise([np.interp(TIME_MS, chirp_ms, uv / 2) for uv in chirps_uv], 8)
    yield sweeps_figure("22 people's chirps, halved, the same", chirps, Search((4, 13)), 27.5, 0.53)
    yield from residual_noise(rng)
    yield from real_people()


def sweeps_figure(what, recordings, search, reject_uv, target):
    used = [
        [
            sweeps_to_pass(uv, TIME_MS, search) or len(uv),
            textbook.sweeps_to_pass(uv, TIME_MS, search.window_ms, reject_uv) or len(uv),
        ]
        for uv in recordings
    ]
    ours, theirs = stats.gmean(used)
    text = f"{ours / theirs:.2f} × ({ours:.0f} against {theirs:.0f})"
    return Figure(f"Sweeps to pass: {what}", "real", text, f"≤ {target} ×", ours / theirs <= target)


def weighted(uv):
    averager = Averager(uv.shape[1], weighted=True)
    averager.add(uv, np.ones(len(uv)))
    return averager


def residual_noise(rng):
    gains, honesty = [], []
    for level_db in (0, 10, 20, 30, 40, 60, 80):
        uv = noise.mouse_uv(level_db).astype(float)
        kept = np.abs(uv).max(axis=1) <= 55
        flipped = (uv * rng.choice([-1, 1], (len(uv), 1)) for _ in range(100))
        averages_uv = np.array([[weighted(f).average_uv, f[kept].mean(axis=0)] for f in flipped])
        ours_nv, theirs_nv = 1000 * np.sqrt((averages_uv**2).mean(axis=(0, 2)))
        gains.append(ours_nv / theirs_nv)
        honesty.append(weighted(uv).residual_noise_nv / ours_nv)
    span = "{:.2f} to {:.2f} × over 7 levels".format
    text, met = span(min(gains), max(gains)), max(gains) <= 0.6
    yield Figure("Residual noise, against ±55 µV rejection", "real", text, "≤ 0.6 ×", met)
    text, met = span(min(honesty), max(honesty)), np.abs(np.subtract(honesty, 1)).max() <= 0.25
    yield Figure("Reported noise, against sign-flipping", "real", text, "within 25 %", bool(met))

    uv, kept_shares = noise.real(rng, 3000, TIME_MS).astype(float) / 2, []
    for response_uv in people.human_responses_uv(TIME_MS).values():
        added_uv = weighted(uv + response_uv).average_uv - weighted(uv).average_uv
        kept_shares.append(np.ptp(added_uv) / np.ptp(response_uv))
    text = f"{min(kept_shares):.2f} to {max(kept_shares):.2f} ×"
    yield Figure("A response's size after weighting", "real", text)


def real_people():
    for person, expected_db in people.THRESHOLD_DB.items():
        repeats = [trace for db in people.LEVELS_DB for trace in people.repeats(person, db)]
        result = analyze(repeats, Options(pool=True))
        present = {trace.level_db for trace in result.traces if trace.response == "present"}
        found_db = result.thresholds[0].threshold_db
        met = (
            abs(found_db - expected_db) <= 10
            and present >= set(people.WAVE_V_MS[person])
            and not present & set(people.NO_RESPONSE_DB[person])
        )
        text = f"{found_db:g} dB; present at {len(present)} levels, from {min(present):g} dB"
        yield Figure(f"Threshold of {person}", "real", text, f"{expected_db} ± 10 dB", met)
