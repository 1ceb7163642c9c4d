"""The protocol through the whole chain, and the operator's part in it."""

import json
import os
import pty
import sys
import threading
from dataclasses import replace

import pytest

from edge_app import api
from edge_app.analysis.analyzer import analyze
from edge_app.cli import prompt
from edge_app.exam.events import Controls, Notice, StepStarted, TubeAsked
from edge_app.exam.plan import plan
from edge_app.exam.protocol import Protocol, load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.exam.tube import Tube
from edge_app.report import microphonic_wording
from edge_app.unit.unit import Unit
from firmware_bridge.config import BridgeConfig
from firmware_bridge.simulation import Simulation
from stimuli.levels import Calibration
from tests.fleet.support import message
from wavefive_errors import InputError

PROTOCOL = load_protocol("microphonic")


def examined(simulation, listener=None, controls=None, **choices):
    with Unit(simulation, sample_rate_hz=8000) as unit:
        return run_exam(unit, Request(PROTOCOL, **choices), listener, controls)


@pytest.mark.filterwarnings("ignore:.*This exam was SIMULATED")
def test_neuropathy_is_found_reported_and_the_same_in_every_export(wavefive, tmp_path):
    choices = {"ear": "left", "level_db": 85, "sweeps": 1500, "keep_sweeps": True}
    result = examined(Simulation("neuropathy", 11), **choices)
    heard, clamped = result.traces
    assert heard.microphonic.present and 0.2 < heard.microphonic.amplitude_uv < 0.5
    assert clamped.clamped and clamped.microphonic is None and heard.response != "present"
    shown = wavefive("show", result.exam.id).out
    assert "Left ear, 85 dB nHL: microphonic present" in shown and "neuropathy" not in shown
    assert json.loads(message(result))["traces"][0]["microphonic"] == dict(heard.microphonic)
    for suffix in (".csv", ".xlsx", ".json", ".edf", ".npz"):
        api.export(result, path := tmp_path / f"exam{suffix}")
        again = api.analyze(api.read_file(path)).traces
        assert [trace.microphonic for trace in again] == [heard.microphonic, None], suffix
    assert wavefive("export", result.exam.id, "-o", tmp_path / "exam.pdf").code == 0
    # A repeat that was stopped must not borrow the first one's clamped run.
    repeated = analyze([trace.to_trace() for trace in (heard, clamped, heard)])
    assert [t.microphonic and t.microphonic.present for t in repeated.traces] == [True, None, None]


def test_a_deaf_ears_artefact_is_not_found_and_waves_that_outlast_the_clamp_do_not_count():
    simulation = Simulation("deaf", 11, faults=frozenset({"stimulus-artifact"}))
    heard, clamped = examined(simulation, ear="left", sweeps=600).traces
    assert heard.polarities.curves_uv.max() > 5 and not heard.microphonic.present
    waves, picked_up = (replace(t.to_trace(), response="present") for t in (heard, clamped))
    assert analyze([waves, clamped.to_trace()]).traces[0].response == "present"
    doubted = analyze([waves, picked_up]).traces[0]
    assert doubted.response == "inconclusive" and "pick-up" in doubted.notes[-1]


def attended(answer, ear="both"):
    """`answer` gives the flag to set for each prompt."""
    controls, told = Controls(attended=True), []

    def listen(event):
        match event:
            case TubeAsked():
                told.append(f"{'clamp' if event.clamp else 'release'} {event.ear}")
                getattr(controls, answer(event)).set()
            case StepStarted(step=step):
                told.append(f"{step.name} {step.train.ear}")
            case Notice(text=text) if "tube" in text:
                told.append(text)

    return examined(Simulation("deaf"), listen, controls, sweeps=4, ear=ear), told


def test_each_tube_is_clamped_before_its_run_and_released_after_it():
    result, told = attended(lambda _: "tube_ready")
    order = ("open", "clamp", "clamped", "release")
    assert told == [f"{what} {ear}" for ear in ("right", "left") for what in order]
    assert result.exam.status == "complete"


@pytest.mark.parametrize(
    ("flag", "last"), [("skip", "release left"), ("stop", "Release the tube of the left earphone.")]
)
def test_without_its_clamped_run_nothing_is_told_and_the_tube_is_not_forgotten(flag, last):
    result, told = attended(lambda asked: flag if asked.clamp else "tube_ready", "left")
    assert told == ["open left", "clamp left", last]
    assert result.traces[0].microphonic.present is None
    assert "no run with the tube clamped" in microphonic_wording.findings(result)[0]


def test_a_real_unit_refuses_when_nobody_can_be_asked():
    with pytest.raises(InputError, match="terminal"):
        Tube(plan(Request(PROTOCOL), BridgeConfig()), print, Controls(), simulated=False)


def test_the_terminal_takes_only_an_enter_that_follows_the_question(monkeypatch):
    keyboard, terminal = pty.openpty()
    asked = TubeAsked("left", True, "Clamp it.")
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "wb", 0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(b"\n")
        threading.Timer(0.2, (controls := Controls()).stop.set).start()
        prompt.ask(asked, controls)
        assert not controls.tube_ready.is_set()
        monkeypatch.setattr(prompt.click, "echo", lambda *_, **__: keys.write(b"\n"))
        prompt.ask(asked, controls := Controls())
        assert controls.tube_ready.is_set()


def test_headphones_get_no_clamped_run():
    config = BridgeConfig(calibration=Calibration(transducer="headphone"))
    [step] = plan(Request(PROTOCOL, ear="left"), config)
    assert not step.clamped and "no tube" in step.apart.fault


def test_a_verdict_cannot_be_sought_through_a_clamped_tube():
    stimulus = {"level_db": 35, "rate_hz": 37.1, "clamped": True}
    with pytest.raises(ValueError, match="clamped tube"):
        Protocol.model_validate({"name": "x", "goal": "screen", "sweeps": 9, "stimulus": stimulus})
