"""What one level's response does for the next one down."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import ward
from edge_app.dsp.cutter import epoch_time_ms
from edge_app.verdict.detector import Detector
from edge_app.verdict.expectation import enough_odds, expected_shares
from edge_app.verdict.generic_waves import wave_v_ms
from edge_app.verdict.growth import SIZES_NV, Growth, Neighbour, Reading

SEARCH = ward.screening().search
TIME_MS = epoch_time_ms(SEARCH.span_ms, ward.RATE_HZ)


def recorded(size_uv, v_ms, seed, shares=None, odds=500, sweeps=4000):
    uv = np.random.default_rng(seed).normal(0, 2, (sweeps, len(TIME_MS)))
    uv += (
        size_uv * (np.exp(-((TIME_MS - v_ms) ** 2)) - np.exp(-((TIME_MS - v_ms - 2) ** 2) / 2)) / 2
    )
    detector = Detector(TIME_MS, SEARCH, alternating=True)
    detector.expect(np.zeros(len(wave_v_ms(SEARCH))) if shares is None else shares, odds)
    detector.add(uv, np.resize([1, -1], sweeps), np.arange(1, sweeps + 1))
    detector.finish(sweeps)
    return detector


def reading(*recording, **more):
    return Reading.of(recorded(*recording, **more).evidence.log_ratios(SIZES_NV))


@pytest.fixture(scope="module")
def shares():
    return expected_shares(SEARCH, reading(0.5, 9.5, 0), 10)


def test_the_next_response_is_expected_later_and_the_shares_stay_whole(shares):
    assert np.exp(shares).mean() == pytest.approx(1)
    assert np.average(wave_v_ms(SEARCH), weights=np.exp(shares)) == pytest.approx(9.9, abs=0.5)


def test_a_response_is_found_sooner_where_it_is_expected_and_still_found_elsewhere(shares):
    expected, unexpected = (
        [recorded(0.2, 10, seed, each).detected_at for seed in range(5)]
        for each in (shares, expected_shares(SEARCH, reading(0.5, 6.5, 0), 10))
    )
    assert stats.gmean(expected) < 0.9 * stats.gmean(unexpected)


def test_noise_keeps_to_the_lowest_odds(shares):
    found = [recorded(0, 10, seed, shares, enough_odds(5), 500).detected for seed in range(64)]
    assert sum(found) <= 64 / enough_odds(5)


def test_two_levels_together_place_the_threshold_between_them():
    growth = Growth(
        {30: reading(0, 9, 1, sweeps=16_000).size_logs, 60: reading(0.2, 9, 2).size_logs}
    )
    assert growth.chance(25, 18) < 0.1 and growth.chance(55, 55) > 0.8


def test_other_trains_move_the_guess_but_leave_room_for_an_odd_one():
    levels = {50: reading(0, 9, 1, sweeps=16_000), 70: reading(0.2, 9, 2)}
    impaired = Growth({db: each.size_logs for db, each in levels.items()}).odds

    def chance(same_ear, offset_db=0, level_db=30):
        return Growth({}, [Neighbour(impaired, same_ear, offset_db)] * 3).chance(level_db, 45)

    assert 0.03 < chance(True) < chance(False) < Growth({}).chance(30, 45) / 2
    assert chance(True, -15, 60) > 2 * chance(True, 15, 60)
