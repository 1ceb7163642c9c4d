"""The searches' choices of levels, masking and company, on made-up ears."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_app.analysis.thresholds import thresholds
from edge_app.exam.events import Order
from edge_app.exam.mixing import trains_of
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import bounded_mix
from stimuli.levels import SIDES, Calibration
from stimuli.rendering import Renderer
from stimuli.trains import FULL_SCALE, Mix
from tests.exam.searching import Session, grown_nv
from wavefive_errors import InputError


def ears(left_db, right_db, other_ear_hears=lambda step: False):
    def size_nv(step):
        own_nv = grown_nv(step.level_db - (left_db if step.train.ear == "left" else right_db))
        return max(own_nv, 150 * other_ear_hears(step))

    return size_nv


def points(session):
    return thresholds(session.traces())


@pytest.mark.parametrize("threshold_db", [5, 20, 33, 45, 62, 75])
def test_a_threshold_is_found_within_10_db_and_bounded_from_below(threshold_db):
    for found in points(Session(ears(threshold_db, threshold_db), threshold_db, "threshold")):
        assert -2 <= found.threshold_db - threshold_db <= 10
        assert found.threshold_db - (found.absent_at_db or 0) <= 15


def test_normal_ears_stop_at_25_db_ehl_and_all_eight_play_at_once():
    session = Session(ears(0, 0))
    assert {(p.ehl_db, p.absent_at_db, p.masked) for p in points(session)} == {(25, None, False)}
    assert len(session.played[0]) == 8 and len(session.lanes) == 8


def test_a_dead_ear_is_masked_and_taken_to_the_limit_while_the_good_one_is_spared():
    def crosses(step):
        return step.level_db - 55 > max((step.train.noise_spl_db or 0) - 25, 5)

    session = Session(ears(math.inf, 10, crosses))
    for found in points(session):
        if found.ear == "left":
            assert found.threshold_db is None and found.absent_at_db >= 75 and found.masked
        else:
            assert found.ehl_db == 25
    for steps in session.played:
        noise_db = max((s.train.noise_spl_db or 0 for s in steps), default=0)
        assert all(s.level_db >= noise_db - 10 for s in steps if s.train.ear == "right")


@pytest.mark.parametrize(("right_db", "risk"), [(35, False), (55, True)])
def test_a_conductive_loss_in_the_other_ear_gets_more_noise_or_else_the_point_is_marked(
    right_db, risk
):
    def crosses(step):
        at_cochlea_db = (step.train.noise_spl_db or 0) - (right_db - 15)
        return step.train.ear == "left" and step.level_db - 55 > max(at_cochlea_db - 25, 15)

    _, left = points(Session(ears(math.inf, right_db, crosses), 1, "threshold"))
    assert (left.threshold_db is not None, left.crossover_risk) == (risk, risk)


def test_a_loud_band_never_plays_beside_a_soft_neighbour():
    session = Session(lambda step: grown_nv(step.level_db - (75 if step.name == "1 kHz" else 35)))
    session.traces()
    levels_db = [
        {s.name: s.level_db for s in steps if s.train.ear == "left"} for steps in session.played
    ]
    assert any(each.get("1 kHz", 0) >= 70 for each in levels_db)
    assert all(each.get("1 kHz", 0) - each.get("2 kHz", 99) <= 20 for each in levels_db)


@pytest.mark.parametrize(("odd_db", "others_db"), [(10, 60), (65, 5), (math.inf, 40)])
def test_a_point_that_is_unlike_all_others_is_still_found(odd_db, others_db):
    def size_nv(step):
        odd = (step.name, step.train.ear) == ("2 kHz", "left")
        return grown_nv(step.level_db - (odd_db if odd else others_db))

    [odd] = [p for p in points(Session(size_nv, 2)) if (p.step, p.ear) == ("2 kHz", "left")]
    assert (odd.threshold_db or math.inf) == pytest.approx(max(odd_db, 25), abs=10)
    assert odd.threshold_db or odd.absent_at_db == 83


def test_a_range_is_narrowed_only_while_another_train_needs_the_time():
    def left_point(*orders):
        # Too small to find soon and too large to rule out, over 10 dB.
        sizes_nv = ((35, 40, 45, 50), (0, 36, 40, 150))
        session = Session(lambda step: np.interp(step.level_db, *sizes_nv), 3, "threshold")
        for what in orders:
            session.roster.obey(Order(1, what))
        while session.turn():
            pass
        levels_db = [lane.step.level_db for lane in session.lanes.values() if not lane.response]
        return len(session.played), levels_db

    (turns, left_open), (longer, left_open_later) = left_point(), left_point("pause")
    assert longer > turns and len(left_open_later) < len(left_open)


def test_orders_pause_move_and_repeat_a_train_and_the_search_then_goes_on():
    session = Session(ears(0, 0))

    def after(*orders):
        for what in orders:
            session.roster.obey(Order(1, what))
        session.turn()
        return [s for s in session.played[-1] if (s.name, s.train.ear) == ("2 kHz", "right")]

    assert after("pause") == [] and len(session.played[-1]) == 7
    [louder] = after("louder", "louder", "softer")
    [again] = after("repeat")
    assert louder.level_db == again.level_db == 30 and again is not louder
    assert {found.ehl_db for found in points(session)} == {25}
    with pytest.raises(InputError, match="level limit allow nothing louder"):
        after(*["louder"] * 20)


@settings(max_examples=12, deadline=None)
@given(
    st.lists(st.sampled_from([10, 50, 75, math.inf]), min_size=8, max_size=8),
    st.lists(
        st.tuples(
            st.integers(1, 8),
            st.sampled_from(["louder", "louder", "softer", "repeat", "pause", "resume"]),
            st.integers(1, 14),
        ),
        min_size=6,
        max_size=12,
    ),
    st.sampled_from(["insert", "headphone"]),
    st.sampled_from([128.0, 138.0, 144.0]),
)
def test_no_mixture_of_trains_noise_and_keys_passes_the_limit(losses_db, keys, transducer, full_db):
    def size_nv(step):
        return grown_nv(
            step.level_db
            - losses_db[
                4 * SIDES.index(step.train.ear) + round(math.log2(step.train.sound.band_hz / 500))
            ]
        )

    calibration = Calibration(transducer=transducer, nominal_full_scale_db=full_db)
    session = Session(size_nv, calibration=calibration, level_db=55)
    for number, what, presses in keys:
        for _ in range(presses):
            try:
                session.roster.obey(Order(number, what))
            except InputError as error:
                assert "nothing" in str(error)
        session.turn()
    for trains in {trains_of(steps) for steps in session.played if steps}:
        audios = bounded_mix(trains, calibration, infant=True)
        block, _ = Renderer(Mix(trains), audios).render(20_000)
        assert np.abs(block / FULL_SCALE).max() <= 10 ** ((85 + 35.5 - max(full_db, 138)) / 20)
        for side in SIDES:
            stimuli = sum(10 ** (t.level_nhl_db / 10) for t in trains if t.ear == side)
            noise = sum(
                10 ** (t.noise_spl_db / 20) for t in trains if t.ear != side and t.noise_spl_db
            )
            assert stimuli + noise**2 <= 10**8.501


@pytest.fixture
def own(tmp_path):
    def protocol(stimulus, search=""):
        path = tmp_path / "own.toml"
        head = 'name = "own"\ngoal = "threshold"\npopulation = "newborn"\nmax_seconds = 600'
        path.write_text(f"{head}\n[stimulus]\nrate_hz = 37.1\n{stimulus}\n[search]\n{search}")
        return path

    return protocol


@pytest.mark.parametrize(("level_db", "step_db"), [(50, 20), (45, 15), (50, 10), (43.3, 5)])
def test_any_steps_reach_the_level_limit_and_never_pass_it(own, level_db, step_db):
    protocol = own(f"level_db = {level_db}", f"step_db = {step_db}")
    session = Session(ears(math.inf, math.inf), protocol=protocol, ear="left")
    assert [found.absent_at_db for found in points(session)] == [85]
    assert max(lane.step.train.level_nhl_db for lane in session.lanes.values()) == 85


@pytest.mark.parametrize(("right_db", "risk"), [(10, False), (55, True)])
@pytest.mark.parametrize(("scale", "zero_db"), [("peSPL", 35.5), ("SL", -40)])
def test_the_risk_of_crossover_is_the_same_on_every_scale(own, scale, zero_db, right_db, risk):
    protocol = own(
        f'level_db = {max(50 + zero_db, -30)}\nlevel_scale = "{scale}"',
        f"lowest_db = {max(zero_db, -30)}\nhighest_db = 130",
    )
    size_nv = ears(80 + zero_db, right_db + zero_db)
    _, left = points(Session(size_nv, protocol=protocol, threshold_db=40))
    assert left.masked and left.crossover_risk == risk


def test_a_stride_with_nothing_tried_inside_it_is_a_range():
    [step] = plan(Request(load_protocol("threshold"), ear="left"), BridgeConfig())

    def found(absent_db, present_db, **more):
        return thresholds(
            [
                replace(step.at_level(db).blank_traces(np.arange(2.0))[0], response=said, **more)
                for db, said in ((absent_db, "absent"), (present_db, "present"))
            ]
        )

    assert not found(30, 50)[0].bracketed
    assert found(22.2, 32.2)[0].bracketed and found(30, 50, bracket_db=None)[0].bracketed
    assert found(30, 50, clamped=True) == []


def test_a_well_masked_response_counts_before_a_softer_one_that_may_have_crossed():
    [step] = plan(Request(load_protocol("threshold"), ear="left"), BridgeConfig())

    def trace(level_db, response, masking_db):
        [blank, *_] = step.at_level(level_db).blank_traces(np.arange(2.0))
        return replace(blank, response=response, masking_db=masking_db)

    def found(*levels):
        [point] = thresholds([trace(*level) for level in levels])
        return point.threshold_db, point.crossover_risk

    doubtful = (60, "absent", 40), (65, "present", 30)
    assert found(*doubtful) == found(*doubtful, (70, "present", 35)) == (65, True)
    assert found(*doubtful, (70, "present", 50)) == (70, False)


def test_a_low_octave_chirp_needs_no_longer_epoch_in_the_protocol(own):
    protocol = own('level_db = 50\nkind = "chirp"\nband_hz = 500')
    [step] = plan(Request(load_protocol(protocol), ear="left"), BridgeConfig())
    assert step.epoch_ms == step.search.window_ms[1] > 15
