"""The virtual patients against the published figures in docs/simulator.md."""

import numpy as np
import pytest

from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig
from stimuli.sounds import Sound
from stimuli.trains import Masker, Train
from tests.firmware_bridge.sim.listening import TIME_MS, bursts_of, response_uv, wave_v


def clicks(level_db=80, rate_hz=13.1, **others):
    return Train("left", level_db, 1000 / rate_hz, **others)


def mean_wave_v(train, kind="adult", people=60):
    return np.mean([wave_v(response_uv(train, kind, seed)[0]) for seed in range(people)], axis=0)


def three_waves_ms(uv):
    """The highest point in each stretch between the troughs that follow I and III."""
    five_ms = wave_v(uv)[0]
    below = np.flatnonzero(np.diff((uv < -0.005).astype(int)) == 1)
    one = uv[: below[0]].argmax()
    three = below[0] + uv[below[0] : round(100 * five_ms) - 120].argmax()
    return TIME_MS[one], TIME_MS[three], five_ms


@pytest.mark.parametrize(
    ("kind", "means_ms", "sds_ms"),
    [
        ("adult", (1.50, 3.57, 5.53), (0.12, 0.17, 0.22)),
        ("newborn", (1.79, 4.54, 6.75), (0.20, 0.31, 0.38)),
    ],
)
def test_latencies_have_the_published_means_and_spreads(kind, means_ms, sds_ms):
    waves_ms = [three_waves_ms(response_uv(clicks(), kind, seed)[0]) for seed in range(200)]
    assert np.mean(waves_ms, axis=0) == pytest.approx(means_ms, abs=0.08)
    assert np.std(waves_ms, axis=0) == pytest.approx(sds_ms, rel=0.2)


def test_wave_v_is_later_and_smaller_at_lower_levels_as_published():
    latencies_ms, sizes_uv = np.transpose([mean_wave_v(clicks(db)) for db in (80, 60, 40, 20)])
    assert latencies_ms == pytest.approx([5.53, 5.88, 6.59, 7.60], abs=0.1)
    assert sizes_uv[0] == pytest.approx(0.825, rel=0.1)
    assert sizes_uv[1:] / sizes_uv[1] == pytest.approx(np.array([407, 368, 256]) / 407, abs=0.03)


def test_newborn_at_the_screening_level_has_a_small_late_wave_v():
    latency_ms, size_uv = mean_wave_v(clicks(35, 37.1), "newborn")
    assert 8.0 < latency_ms < 8.5 and 0.1 < size_uv < 0.2


def test_fast_clicks_delay_wave_v_by_half_a_ms_and_more_in_newborns():
    def delay_ms(kind):
        return mean_wave_v(clicks(80, 100), kind, 3)[0] - mean_wave_v(clicks(80, 10), kind, 3)[0]

    assert delay_ms("adult") == pytest.approx(0.5, abs=0.05)
    assert delay_ms("newborn") > 0.6


def test_chirp_gives_one_and_a_half_to_two_times_the_clicks_wave_v():
    chirp, click = (mean_wave_v(clicks(40, sound=s), people=3) for s in (Sound("chirp"), Sound()))
    assert 1.5 < chirp[1] / click[1] < 2


def test_each_weak_filtered_or_masked_train_gives_a_smaller_or_later_wave_v():
    steps = plan(Request(load_protocol("nielzen")), BridgeConfig())
    waves = [wave_v(response_uv(step.train, with_neighbours=True)[0]) for step in steps]
    (plain_ms, plain_uv), weak, _, *high, low = waves[:8]
    forward, backward = waves[8:11], waves[11:]
    assert all(uv < 0.98 * plain_uv for _, uv in [weak, *high, low, *forward, *backward])
    assert all(ms > plain_ms + 0.05 for ms, _ in [weak, low, *forward])
    # The nearer the masker, the more it does.
    assert forward[0][0] > forward[1][0] > forward[2][0]
    assert backward[0][1] < backward[1][1]


def test_delayed_patient_has_a_long_i_v_interval_and_the_same_wave_i():
    usual, slow = (three_waves_ms(response_uv(clicks(), kind)[0]) for kind in ("adult", "delayed"))
    assert np.subtract(slow, usual) == pytest.approx([0, 0.65, 1.3], abs=0.03)


def test_wave_i_hardly_reaches_the_other_electrode():
    same_uv, other_uv = response_uv(clicks())[:, TIME_MS < 2]
    assert other_uv.max() < 0.2 * same_uv.max()


@pytest.mark.parametrize(("kind", "level_db"), [("deaf", 85), ("restless", 85), ("adult", -10)])
def test_what_is_not_heard_evokes_nothing(kind, level_db):
    assert not response_uv(clicks(level_db), kind).any()


def test_steady_noise_evokes_nothing():
    assert bursts_of(clicks(noise_spl_db=60), column=1)[0] == []


@pytest.mark.parametrize("block_frames", [17, 441, 4096])
def test_ear_hears_the_same_at_any_block_size(block_frames):
    train = clicks(60, masker=Masker("forward", 70, 15, 12))
    whole, parts = bursts_of(train)[0], bursts_of(train, block_frames)[0]
    assert len(whole) == len(parts) == 8
    assert whole[1].level_nhl_db == pytest.approx(60, abs=0.01)
    for first, second in zip(whole, parts, strict=True):
        assert vars(first) == pytest.approx(vars(second))
