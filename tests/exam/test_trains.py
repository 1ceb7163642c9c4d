"""Several trains at once, through the whole chain."""

import numpy as np
import pytest

from edge_app.cli.options.sim_loss import parse_losses
from edge_app.exam import events
from edge_app.exam.protocol import Protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.fleet.messages import ExamMessage, read
from edge_app.unit.unit import Unit
from firmware_bridge.host.client import Bridge
from firmware_bridge.simulation import Simulation
from tests.fleet.support import message

TIME_MS = np.arange(0, 15, 0.05)
WAVE_UV = 3 * np.exp(-(((TIME_MS - 7) / 0.5) ** 2)) - 2 * np.exp(-(((TIME_MS - 8.3) / 0.75) ** 2))
LEFT_DEAD = parse_losses(["left:dead"])
BANDS_HZ = (500, 1000, 2000, 4000)


def octaves(level_db=50, rates_hz=(40,) * 4, **more):
    steps = [
        {"name": f"{hz} Hz", "band_hz": hz, "rate_hz": rate_hz}
        for hz, rate_hz in zip(BANDS_HZ, rates_hz, strict=True)
    ]
    stimulus = {"kind": "chirp", "level_db": level_db, "rate_hz": 40}
    table = {"name": "octaves", "together": True, "sweeps": 120, "stimulus": stimulus}
    return Protocol.model_validate(table | {"steps": steps} | more)


@pytest.fixture
def mixes(monkeypatch):
    played, acquire = [], Bridge.acquire

    def noting(bridge, mix=None, **run):
        played.extend([mix] * bool(mix))
        return acquire(bridge, mix, **run)

    monkeypatch.setattr(Bridge, "acquire", noting)
    return played


def examined(protocol, simulation=None, listener=None, controls=None, trigger=None, **choices):
    with Unit(simulation or Simulation(seed=1), sample_rate_hz=8000, trigger=trigger) as unit:
        return run_exam(unit, Request(protocol, **choices), listener, controls)


def test_eight_trains_are_recorded_at_once_stored_exported_and_sent(wavefive, tmp_path, mixes):
    result = examined(octaves(rates_hz=(25, 30, 35, 40)), keep_sweeps=True)
    assert [(t.ear, t.step, t.rate_hz, t.sweeps) for t in result.traces[::2]] == [
        (ear, f"{hz} Hz", rate_hz, 120)
        for ear in ("right", "left")
        for hz, rate_hz in zip(BANDS_HZ, (25, 30, 35, 40), strict=True)
    ]
    counts = [len(mix.trains) for mix in mixes]
    assert counts[0] == 8 and counts == sorted(counts, reverse=True) and counts[-1] <= 2
    assert len({mix.trains[0].seed for mix in mixes}) == len(mixes)
    assert result.exam.seconds < 0.35 * sum(120 / t.rate_hz for t in result.traces[::2])
    for suffix in ("csv", "npz"):
        assert wavefive("export", result.exam.id, "-o", tmp_path / f"e.{suffix}").code == 0
        back = wavefive("analyze", tmp_path / f"e.{suffix}", "--json").json["traces"]
        assert [t["name"] for t in back] == [t.name for t in result.traces]
    sent = read(message(result), ExamMessage).traces
    assert [(t.name, t.excludes_nv) for t in sent] == [
        (t.name, t.excludes_nv) for t in result.traces
    ]


def test_each_trains_kept_sweeps_are_its_own(data_dir):
    from edge_app.store.store import Store

    result = examined(octaves(sweeps=40, recording={"average": "plain"}), keep_sweeps=True)
    with Store(data_dir) as store:
        for position, trace in enumerate(result.traces):
            uv, polarities = map(
                np.concatenate, zip(*store.sweeps.blocks(result.exam.id, position), strict=True)
            )
            by_polarity = [uv[polarities == sign].mean(axis=0) for sign in (1, -1)]
            np.testing.assert_allclose(np.mean(by_polarity, axis=0), trace.curve.uv, atol=1e-4)


def test_only_the_ear_that_hears_shows_the_response():
    stimulus = {"kind": "chirp", "level_db": 35, "rate_hz": 60}
    protocol = Protocol(name="two", together=True, sweeps=600, stimulus=stimulus)
    simulation = Simulation("newborn", 1, waveform=(TIME_MS, WAVE_UV), loss_db=LEFT_DEAD)
    right, _, left, _ = examined(protocol, simulation).traces
    assert right.waves["V"].latency_ms == pytest.approx(7, abs=0.2)
    assert left.response != "present"
    assert np.ptp(left.curve.uv) < 0.25 * np.ptp(right.curve.uv)


def test_trains_whose_sum_would_pass_the_limit_wait_their_turn(mixes):
    result = examined(octaves(level_db=80, sweeps=10), Simulation("newborn"))
    assert [trace.sweeps for trace in result.traces] == [10] * 16
    assert 1 < max(len(mix.trains) for mix in mixes) < 8


def test_with_the_ttl_trigger_they_play_one_after_another(mixes):
    result = examined(octaves(sweeps=10), trigger="ttl", ear="left")
    assert [trace.sweeps for trace in result.traces] == [10] * 8
    assert {len(mix.trains) for mix in mixes} == {1}


def test_a_search_changes_one_trains_level_while_the_other_goes_on(mixes):
    stimulus = {"level_db": 40, "rate_hz": 50}
    table = {"goal": "threshold", "together": True, "stimulus": stimulus, "sweeps": 2500}
    protocol = Protocol(
        name="both", search={"highest_db": 40, "step_db": 20, "lowest_db": 20}, **table
    )
    simulation = Simulation("newborn", 1, waveform=(TIME_MS, WAVE_UV), loss_db=LEFT_DEAD)
    result = examined(protocol, simulation)
    assert {t.ear: t.threshold_db for t in result.thresholds} == {"right": 20, "left": None}
    levels_db = [{train.ear: train.level_nhl_db for train in mix.trains} for mix in mixes]
    assert levels_db[:2] == [{"right": 40, "left": 40}, {"right": 20, "left": 40}]


def test_a_stop_keeps_what_every_train_had():
    controls = events.Controls()

    def stop(event):
        if isinstance(event, events.Progress) and event.traces[0].sweeps > 20:
            controls.stop.set()

    result = examined(octaves(sweeps=5000), listener=stop, controls=controls)
    assert result.exam.status == "interrupted"
    assert len(result.traces) == 16
    assert min(trace.sweeps for trace in result.traces) > 10
