"""Audiograms through the whole chain. A quiet background keeps them short."""

import multiprocessing
import os
import signal

import numpy as np
import pytest

from edge_app.cli.options.sim_loss import parse_losses
from edge_app.exam import events
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.store.store import Store
from edge_app.unit.unit import Unit
from edge_app.verdict.limits import is_absent
from firmware_bridge.simulation import Simulation

AUDIOGRAM = load_protocol("audiogram")
AT_2_KHZ = AUDIOGRAM.model_copy(update={"steps": AUDIOGRAM.steps[:1]})
TIME_MS = np.arange(0, 15, 0.05)
WAVE_UV = 2 * np.exp(-(((TIME_MS - 8) / 0.6) ** 2)) - 2 * np.exp(-(((TIME_MS - 9.5) / 0.9) ** 2))
LOUD_AND_CLEAR = Simulation("newborn", 1, waveform=(TIME_MS, WAVE_UV))
QUIET_EEG = (np.random.default_rng(1).normal(0, 0.6, (1, 300_000)), 1000.0)


def examined(protocol, simulation, listener=None, controls=None, folder=None, **choices):
    with Unit(simulation, folder=folder, sample_rate_hz=8000) as unit:
        return run_exam(unit, Request(protocol, **choices), listener, controls)


def test_a_dead_ear_beside_a_good_one_has_no_response_when_masked():
    baby = Simulation("newborn", 3, loss_db=parse_losses(["left:dead"]), background=QUIET_EEG)
    right, left = examined(AT_2_KHZ, baby).thresholds
    assert (right.frequency_hz, right.ehl_db, right.masked) == (2000, 25, False)
    assert (left.threshold_db, left.absent_at_db, left.masked) == (None, 83, True)


def test_a_loss_is_found_within_10_db_above_a_level_that_rules_out_50_nv():
    baby = Simulation("newborn", 5, loss_db=parse_losses(["both:45"]), background=QUIET_EEG)
    result = examined(AT_2_KHZ, baby, ear="left")
    [found] = result.thresholds
    assert found.ehl_db == pytest.approx(45, abs=10) and found.bracketed
    [bound] = [trace for trace in result.traces if trace.level_db == found.absent_at_db]
    assert bound.response == "absent" and bound.excludes_nv <= 50


def test_a_level_goes_on_if_its_last_sweeps_undo_its_absent(monkeypatch):
    looks = []

    def narrowly_absent(evidence, limit_nv):
        if (looks or is_absent(evidence, limit_nv)) and evidence not in looks:
            looks.append(evidence)
        return is_absent(evidence, limit_nv) and evidence not in looks[1:2]

    monkeypatch.setattr("edge_app.verdict.judge.is_absent", narrowly_absent)
    baby = Simulation("deaf", 1, background=QUIET_EEG)
    [found] = examined(AT_2_KHZ, baby, ear="left", level_db=83).thresholds
    assert len(looks) > 2 and found.absent_at_db == 83


def test_a_lead_that_came_off_does_not_hide_that_there_is_no_eeg():
    flat = (QUIET_EEG[0] / 12, QUIET_EEG[1])
    baby = Simulation("deaf", 1, frozenset({"lead-off"}), background=flat)
    result = examined(AT_2_KHZ, baby, ear="right", level_db=83, sweeps=1500)
    assert [trace.response for trace in result.traces] == ["inconclusive"]
    assert "no EEG" in result.traces[0].notes[0]


def test_a_stop_before_any_answer_gives_eight_undetermined_points():
    controls = events.Controls()

    def stop(event):
        if isinstance(event, events.Progress):
            controls.stop.set()

    result = examined(AUDIOGRAM, Simulation("deaf", 1), stop, controls)
    assert [(p.ear, p.frequency_hz, p.threshold_db, p.absent_at_db) for p in result.thresholds] == [
        (ear, hz, None, None) for ear in ("right", "left") for hz in (2000, 500, 4000, 1000)
    ]


def test_keys_reach_the_sound_and_a_paused_train_is_waited_for():
    controls, seen = events.Controls(), []
    controls.orders.put(events.Order(2, "pause"))

    def press(event):
        if isinstance(event, events.Trains):
            seen.append([(train.state, train.step.level_db) for train in event.states])
            if [train.state for train in event.states] == ["done", "paused"]:
                for _ in range(7):
                    controls.orders.put(events.Order(2, "louder"))

    result = examined(AT_2_KHZ, LOUD_AND_CLEAR, press, controls)
    assert seen[:3] == [
        [("playing", 25), ("paused", 25)],
        [("done", 25), ("paused", 25)],
        [("done", 25), ("playing", 60)],
    ]
    [ordered] = [trace for trace in result.traces if trace.level_db == 60]
    assert (ordered.response, ordered.masking_db) == ("present", 40)
    assert [found.ehl_db for found in result.thresholds] == [25, 25]


def test_pickup_seen_at_a_soft_level_does_not_pass_for_a_response_at_a_loud_one():
    controls = events.Controls()

    def go_louder(event):
        if isinstance(event, events.StepFinished) and event.step.level_db == 50:
            for _ in range(4):
                controls.orders.put(events.Order(1, "louder"))

    baby, protocol = Simulation("deaf", 5, faults=frozenset({"pickup"})), load_protocol("threshold")
    result = examined(protocol, baby, go_louder, controls, ear="left", sweeps=1200)
    ipsilateral = [(t.level_db, t.response) for t in result.traces if not t.contralateral]
    assert ipsilateral == [(50, "inconclusive"), (70, "inconclusive")]
    assert "pick up the stimulus" in result.exam.warnings[0]


def test_resets_of_the_chip_with_good_runs_between_them_do_not_end_a_search():
    controls, told = events.Controls(), []

    def press(event):
        if isinstance(event, events.Trains) and told and isinstance(told[-1], events.Notice):
            controls.orders.put(events.Order(1, "resume"))
        if isinstance(event, events.Notice | events.Trains):
            told.append(event)
        if sum(isinstance(each, events.Notice) for each in told) > 7:
            controls.stop.set()

    baby = Simulation("deaf", 1, faults=frozenset({"chip-reset"}))
    result = examined(AT_2_KHZ, baby, press, controls, ear="left")
    assert result.exam.stopped_because == "Stopped by the operator."


def _until_three_have_finished(folder):
    def count(event):
        finished = isinstance(event, events.StepFinished)
        if finished and sum(p.ehl_db is not None for p in event.result.thresholds) >= 3:
            (folder / "told.json").write_text(event.result.model_dump_json())
            os.kill(os.getpid(), signal.SIGKILL)

    examined(AUDIOGRAM, LOUD_AND_CLEAR, count, folder=folder)


def test_a_kill_keeps_every_finished_level(tmp_path):
    exam = multiprocessing.get_context("spawn").Process(
        target=_until_three_have_finished, args=(tmp_path,)
    )
    exam.start()
    exam.join()
    with Store(tmp_path) as store:
        kept = store.load(store.exams()[0].id)
    told = kept.model_validate_json((tmp_path / "told.json").read_text())
    assert exam.exitcode == -signal.SIGKILL and kept.exam.status == "interrupted"
    assert kept.thresholds == told.thresholds and len(kept.thresholds) == 8
    assert [(t.name, t.response, t.curve) for t in kept.traces] == [
        (t.name, t.response, t.curve) for t in told.traces
    ]


def test_a_sites_corrections_set_the_first_level_and_are_named(wavefive, data_dir):
    data_dir.mkdir(exist_ok=True)
    path, record = (
        data_dir / "corrections.toml",
        "record --protocol audiogram --sim deaf --sweeps 5",
    )
    path.write_text('source = "Ours"\n[chirp]\n500 = -15\n1000 = -10\n2000 = -5\n4000 = 0\n')
    result = wavefive(*record.split(), "--ear", "left", "--json").json
    assert [trace["level_db"] for trace in result["traces"]] == [30, 40, 25, 35]
    assert {found["correction"]["source"] for found in result["thresholds"]} == {"Ours"}
    assert "The limit of 5 sweeps a level ended" in result["exam"]["warnings"][-1]
    path.write_text('source = "Ours"\n[chirp]\n500 = -15\n')
    refused = wavefive(*record.split())
    assert refused.code == 2 and "chirp 2000 Hz" in refused.err


def test_one_stimulus_cannot_replace_the_four(wavefive):
    refused = wavefive("record", "--protocol", "audiogram", "--sim", "deaf", "--stimulus", "click")
    assert refused.code == 2 and "Leave out --stimulus" in refused.err
