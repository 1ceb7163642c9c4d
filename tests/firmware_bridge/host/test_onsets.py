from dataclasses import replace

import numpy as np
import pytest

from benchmarks.bridge_truth import observe
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.sim.hardware.board import Board
from firmware_bridge.sim.scene import Scene
from firmware_bridge.simulation import Simulation
from stimuli.sounds import Sound
from stimuli.trains import Mix, Train

KALLSTRAND = Train("both", 44.5, 192, Sound(duration_us=136), "condensation")
CLICKS = Train("left", 70, 27)


def seen(train, seconds, *faults, rate_hz=8000, seed=1, **config):
    simulation = Simulation(seed=seed, faults=frozenset(faults))
    return observe(
        BridgeConfig(simulation=simulation, **config), Run(rate_hz, train=train), seconds
    )


@pytest.mark.parametrize(("rate_hz", "seed", "error"), [(16000, 1, -0.005), (8000, 4, 0.005)])
def test_loopback_onsets_are_within_10_us_with_the_clock_half_a_percent_off(rate_hz, seed, error):
    run = seen(KALLSTRAND, 12, "clock-drift", rate_hz=rate_hz, seed=seed)
    assert run.blocks[-1].sample_rate_hz == pytest.approx(rate_hz * (1 + error), rel=1e-5)
    assert len(run.errors_us) == len(run.onsets) >= 60
    assert np.abs(run.errors_us).max() < 10


@pytest.mark.parametrize("sound", [Sound(), Sound("chirp"), Sound("tone", frequency_hz=500)])
def test_soft_stimuli_are_timed_too_with_their_polarity(sound):
    run = seen(Train("right", 20, 27, sound), 2)
    assert len(run.errors_us) == len(run.onsets) > 60
    assert np.abs(run.errors_us).max() < 10
    assert [onset.polarity for onset in run.onsets[:4]] == [-1, 1, -1, 1]


@pytest.mark.parametrize("trigger", ["loopback", "ttl"])
def test_a_ttl_pulse_goes_out_with_each_stimulus(trigger):
    run = seen(CLICKS, 2, trigger=trigger)
    ttl = np.concatenate([block.ttl for block in run.blocks])
    rises = np.flatnonzero(ttl[1:] & ~ttl[:-1]) + 1
    assert len(rises) - len(run.onsets) in (0, 1)
    # The DAC's filter, the tube and the ADC's filter lie between the pulse and the onset.
    ahead_ms = (np.array([onset.sample for onset in run.onsets]) - rises[: len(run.onsets)]) / 8
    assert ahead_ms == pytest.approx(0.45 + 0.9 + 1 / 8, abs=0.15)
    assert ttl.sum() / len(rises) / 8 == pytest.approx(1, abs=0.25)


def test_ttl_trigger_is_right_on_average_and_within_about_a_sample():
    run = seen(CLICKS, 4, "clock-drift", trigger="ttl")
    assert len(run.errors_us) == len(run.onsets) > 130
    assert abs(run.errors_us.mean()) < 15
    assert np.abs(run.errors_us).max() < 150


def test_an_outside_stimulator_is_followed_by_its_edges(monkeypatch):
    ports_of = Board.ports

    def with_stimulator(board):
        def pulsing(timeout_s):
            seqno, ready_ns = board.chip.wait_ready(timeout_s)
            board.set_ttl(400 <= (seqno - 1) % 1000 < 410)
            return seqno, ready_ns

        board.wait_ready = pulsing
        return ports_of(board)

    monkeypatch.setattr(Board, "ports", with_stimulator)
    run = seen(CLICKS, 1, trigger="ttl", external=True)
    after_edge = -0.5 + 0.9 * 8 + 1.5
    expected = np.arange(400, 8000, 1000) + after_edge
    assert [onset.sample for onset in run.onsets[:8]] == pytest.approx(expected, abs=0.02)
    assert max(np.abs(block.uv[2:]).max() for block in run.blocks) < 10, "the unit stays silent"


@pytest.mark.parametrize("trigger", ["loopback", "ttl"])
def test_no_onset_is_trusted_when_the_dac_is_silent(trigger):
    run = seen(CLICKS, 2, "no-audio", trigger=trigger)
    assert {onset.doubt for onset in run.onsets} == {"silent"}


def test_after_an_underrun_each_trusted_onset_still_has_its_click():
    run = seen(CLICKS, 6, "audio-underrun")
    loopback_uv = np.abs(np.concatenate([block.uv[2] for block in run.blocks]))
    samples = np.array([onset.sample for onset in run.onsets if onset.doubt is None])
    assert np.diff(samples).max() > 2 * 27 * 8, "the sound did break off"
    assert len(samples) > 0.95 * len(run.onsets)
    peaks_uv = loopback_uv[np.round(samples - 0.9 * 8).astype(int)]
    assert peaks_uv.min() > 0.2 * loopback_uv.max()


@pytest.mark.parametrize("train", [CLICKS, Train("left", 35, 17, Sound("chirp"))])
def test_lost_frames_cost_few_onsets_and_no_precision(train):
    lossy = {"faults": frozenset(["dropped-frames"]), "frame_loss": 0.02, "frame_loss_burst": 1}
    run = observe(BridgeConfig(simulation=Simulation(seed=1, **lossy)), Run(8000, train=train), 6)
    assert {onset.doubt for onset in run.onsets} <= {None, "gap"}
    assert len(run.errors_us) > 0.98 * len(run.onsets) > 200
    assert np.abs(run.errors_us).max() < 10


@pytest.mark.parametrize("board", ["pi4", "pi5"])
def test_frames_lost_singly_on_a_pi_are_as_many_as_asked_and_are_bridged(board):
    lossy = {"faults": frozenset(["dropped-frames"]), "frame_loss": 0.02, "frame_loss_burst": 1}
    config = BridgeConfig(simulation=Simulation(seed=1, board=board, **lossy))
    blocks = observe(config, Run(8000, train=CLICKS), 3).blocks
    lost = sum(block.lost_frames for block in blocks)
    assert lost / 24_000 == pytest.approx(0.02, rel=0.2)
    assert sum(block.bridged_frames for block in blocks) > 0.95 * lost


@pytest.mark.parametrize("train", [CLICKS, Train("left", 70, 17, polarity="rarefaction")])
@pytest.mark.parametrize("late_ms", [4, 34])
def test_a_late_sound_card_is_followed_to_the_right_stimulus(monkeypatch, train, late_ms):
    ports_of = Board.ports

    def late(board):
        board.sound_card.late_ms = late_ms
        return ports_of(board)

    monkeypatch.setattr(Board, "ports", late)
    run = seen(train, 2)
    assert len(run.errors_us) == len(run.onsets) > 60
    assert np.abs(run.errors_us).max() < 10
    assert {onset.doubt for onset in seen(train, 1, trigger="ttl").onsets} == {"mistimed"}


@pytest.mark.parametrize("late_ms", [-8, 100])
def test_a_sound_card_out_of_reach_is_not_taken_for_a_silent_one(monkeypatch, late_ms):
    monkeypatch.setattr("firmware_bridge.sim.hardware.board._LATE_AUDIO_MS", late_ms)
    run = seen(Train("left", 35, 17, Sound("chirp"), spread_ms=8), 1.5, "late-audio")
    assert {onset.doubt for onset in run.onsets} == {"mistimed"}


@pytest.mark.parametrize("kind", ["tone", "chirp"])
@pytest.mark.parametrize(("rate_hz", "board"), [(8000, "ideal"), (16000, "ideal"), (8000, "pi5")])
def test_eight_overlapping_trains_are_each_timed_whatever_their_levels(kind, rate_hz, board):
    trains = [
        Train(ear, db, 25, Sound(kind, frequency_hz=hz, band_hz=hz * (kind == "chirp") or None))
        for ear, levels_db in (("left", (60, 0, 30, 10)), ("right", (10, 10, 10, 10)))
        for hz, db in zip((500, 1000, 2000, 4000), levels_db, strict=True)
    ]
    mix = Mix(tuple(replace(train, spread_ms=12, seed=5) for train in trains))
    simulation = Simulation(seed=1, faults=frozenset(["clock-drift"]), board=board)
    run = observe(BridgeConfig(simulation=simulation), Run(rate_hz, train=mix), 2)
    assert np.bincount([onset.train for onset in run.onsets]).min() > 60
    assert len(run.errors_us) > 0.98 * len(run.onsets)
    assert np.abs(run.errors_us).max() < 10
    assert not any(block.ttl.any() for block in run.blocks)


def test_a_soft_high_pip_is_timed_behind_a_boards_input_filter():
    train = Train("left", 20, 27, Sound("tone", frequency_hz=4000))
    run = observe(BridgeConfig(simulation=Simulation(board="pi5")), Run(8000, train=train), 3)
    assert len(run.errors_us) > 0.98 * len(run.onsets) > 90
    assert np.abs(run.errors_us).max() < 20


@pytest.mark.parametrize("sound", [Sound(), Sound("tone", frequency_hz=1000)])
@pytest.mark.parametrize(("rate_hz", "board"), [(8000, "pi4"), (16000, "hackeeg")])
def test_a_threshold_search_can_go_down_to_0_db_on_each_build(sound, rate_hz, board):
    config = BridgeConfig(simulation=Simulation(seed=4, board=board))
    run = observe(config, Run(rate_hz, train=Train("left", 0, 27, sound)), 1.5)
    assert len(run.errors_us) > 0.95 * len(run.onsets) > 40
    assert np.abs(run.errors_us).max() < 50


def test_one_silent_side_is_told_from_the_other(monkeypatch):
    play = Scene.play
    monkeypatch.setattr(Scene, "play", lambda s, sound, *at: play(s, sound * [1, 0], *at))
    sides = (Train(ear, 35, 17, Sound("chirp"), spread_ms=8) for ear in ("left", "right"))
    run = seen(Mix(tuple(sides)), 2)
    assert {(onset.train, onset.doubt) for onset in run.onsets} == {(0, None), (1, "silent")}
