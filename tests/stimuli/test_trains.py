import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.levels import Calibration
from stimuli.rendering import Renderer
from stimuli.sounds import AUDIO_RATE_HZ, Sound
from stimuli.trains import Audio, Masker, Mix, Train
from wavefive_errors import InputError

BUSY = Train("left", 60, 40, jitter_ms=3, masker=Masker("forward", 70, 15, 5), noise_spl_db=50)
BUSY_AUDIO = Audio.of(BUSY, Calibration())


def rendered(train, frames=AUDIO_RATE_HZ // 2):
    return Renderer(Mix.of(train), [Audio.of(train, Calibration())]).render(frames)


@given(st.lists(st.integers(1, 40_000), min_size=1, max_size=30))
def test_sound_and_onsets_are_the_same_at_any_block_size(sizes):
    renderer = Renderer(Mix.of(BUSY), [BUSY_AUDIO])
    blocks, started = zip(*map(renderer.render, sizes), strict=True)
    whole, presentations = Renderer(Mix.of(BUSY), [BUSY_AUDIO]).render(sum(sizes))
    assert np.array_equal(np.vstack(blocks), whole)
    assert list(itertools.chain(*started)) == presentations


@pytest.mark.parametrize(
    ("polarity", "signs"),
    [("rarefaction", [-1] * 4), ("condensation", [1] * 4), ("alternating", [-1, 1] * 2)],
)
def test_each_click_has_the_polarity_that_is_reported(polarity, signs):
    block, started = rendered(Train("left", 60, 100, polarity=polarity))
    assert [p.polarity for p in started] == signs
    assert [np.sign(block[p.frame + 2, 0]) for p in started] == signs


@pytest.mark.parametrize(
    ("ear", "sounding"), [("left", [1, 0]), ("right", [0, 1]), ("both", [1, 1])]
)
def test_only_the_chosen_ear_gets_sound(ear, sounding):
    assert rendered(Train(ear, 60, 100))[0].any(axis=0).tolist() == sounding


def test_20_db_more_is_ten_times_the_amplitude():
    soft, loud = (rendered(Train("left", level_db, 100))[0].max() for level_db in (40, 60))
    assert loud / soft == pytest.approx(10, rel=1e-5)


def test_rate_does_not_drift_by_rounding_to_frames():
    first, *_, last = itertools.islice(Train("left", 60, 1000 / 37.1).presentations(), 37_101)
    assert last.frame - first.frame == pytest.approx(1000 * AUDIO_RATE_HZ, abs=1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"masker": Masker("forward", 70, 15, 20)}, "Lower the rate"),
        ({"jitter_ms": 10}, "Lower the rate or the jitter"),
        ({"ear": "both", "noise_spl_db": 40}, "no other ear"),
        ({"level_nhl_db": 110}, "full scale"),
    ],
)
def test_train_that_cannot_be_played_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        rendered(Train(**{"ear": "left", "level_nhl_db": 60, "interval_ms": 30} | changes))


def test_a_mix_is_the_plain_sum_of_its_trains_each_at_its_own_random_times():
    trains = tuple(Train("left", db, 20, Sound("chirp"), spread_ms=9, seed=3) for db in (30, 50))
    audios = [Audio.of(train, Calibration()) for train in trains]
    block, started = Renderer(Mix(trains), audios).render(20 * AUDIO_RATE_HZ)
    plain = np.zeros((len(block) + 1000, 2))
    for frame, polarity, number in started:
        plain[frame : frame + len(audios[number].event)] += polarity * audios[number].event
    np.testing.assert_allclose(block / 2**31, plain[: len(block)], atol=1e-8)
    a_ms, b_ms = (np.diff([p.frame for p in started if p.train == k])[:900] / 44.1 for k in (0, 1))
    assert (a_ms.min(), a_ms.mean(), a_ms.max()) == pytest.approx((11, 20, 29), abs=0.5)
    assert abs(np.corrcoef(a_ms, b_ms)[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("count", "spread_ms", "pulses", "cause"),
    [(9, 5, False, "1 to 8"), (2, 5, True, "One TTL line"), (2, 0, False, "random times")],
)
def test_trains_that_could_not_be_told_apart_are_refused(count, spread_ms, pulses, cause):
    with pytest.raises(InputError, match=cause):
        Mix((Train("left", 30, 20, spread_ms=spread_ms),) * count, pulses)
