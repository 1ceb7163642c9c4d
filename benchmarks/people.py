"""The two people in the human-click recordings."""

from functools import cache

import numpy as np

from benchmarks.recordings import DATA, read_traces
from edge_app.analysis.pool import pool

LEVELS_DB = range(0, 65, 5)
# Model-labelled from the pooled repeats, and good to about 0.2 ms. From 20 dB up.
WAVE_V_MS = {
    "P3": dict(zip(LEVELS_DB[4:], (7.8, 7.7, 7.4, 7.1, 6.75, 6.55, 6.35, 6.15, 6.0), strict=True)),
    "P6": dict(zip(LEVELS_DB[4:], (7.8, 7.5, 7.25, 7.1, 6.9, 6.75, 6.6, 6.55, 6.25), strict=True)),
}
NO_RESPONSE_DB = {"P3": (0, 5), "P6": (0,)}
THRESHOLD_DB = {"P3": 15, "P6": 5}


def file_of(person, level_db):
    return DATA / "human-click" / person / f"{level_db:02}dB.TXT"


@cache
def repeats(person, level_db):
    return read_traces(file_of(person, level_db))


def human_responses_uv(time_ms):
    """The pooled responses at 30 to 40 dB, by person and level."""
    pooled = {(p, db): pool(repeats(p, db))[0] for p in WAVE_V_MS for db in (30, 35, 40)}
    return {key: np.interp(time_ms, trace.time_ms, trace.uv) for key, trace in pooled.items()}


@cache
def chirp_responses_uv():
    """The times, and 22 people's responses to a loud chirp."""
    table = np.loadtxt(DATA / "human-chirp" / "broadband.csv", delimiter=",", skiprows=1).T
    return table[0], table[1:]


def half_of_the_people(time_ms, half):
    """Responses of a screening's size, faded at both ends: "tuned" on, or "unseen"."""
    person, first = {"tuned": ("P3", 0), "unseen": ("P6", 1)}[half]
    clicks_uv = [uv for (p, _), uv in human_responses_uv(time_ms).items() if p == person]
    chirp_ms, chirps_uv = chirp_responses_uv()
    halved_uv = [np.interp(time_ms, chirp_ms, uv / 2) for uv in chirps_uv[first::2]]
    fade = np.interp(time_ms, (0, 1, 13, 15), (0, 1, 1, 0))
    return [fade * (uv - uv.mean()) for uv in (*clicks_uv, *halved_uv)]
