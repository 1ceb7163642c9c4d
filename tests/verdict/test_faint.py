"""The detector of a threshold search, which waits for responses under a screening's."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import ward
from benchmarks.detecting import screened
from benchmarks.impostors import TIME_MS, pickup
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig

AT_2_KHZ, AT_500_HZ, *_ = plan(Request(load_protocol("audiogram")), BridgeConfig())


def recorded(step, shape_uv, seed, seconds):
    rng, samples = np.random.default_rng(seed), ward.length(seconds)
    at = ward.onsets(rng, step.train, seconds)
    uv = ward.gaussian(rng, samples) / 2 + ward.evoked(at, TIME_MS, shape_uv, samples)
    return screened(uv, at, step)


def test_a_faint_response_is_found_sooner_than_a_screening_would():
    wave_uv = 0.03 * (np.exp(-((TIME_MS - 8) ** 2)) - np.exp(-((TIME_MS - 10.5) ** 2) / 2))
    as_screening = replace(AT_2_KHZ, search=replace(AT_2_KHZ.search, faint=False))
    ours, theirs = (
        stats.gmean([recorded(step, wave_uv, seed, 300).detected_at for seed in range(4)])
        for step in (AT_2_KHZ, as_screening)
    )
    assert ours < 0.9 * theirs and not ward.screening().search.faint


@pytest.mark.parametrize("seed", [7, 23])
def test_the_tail_of_a_large_artefact_in_a_long_chirp_is_no_response(seed):
    # These draw about 25 µV that starts in the chirp's middle: one decays, and one rings.
    rng = np.random.default_rng(seed)
    at = ward.onsets(rng, AT_500_HZ.train, 240)
    assert not screened(pickup(rng, at, ward.length(240)), at[:4000], AT_500_HZ).detected
