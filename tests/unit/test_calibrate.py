import io
import itertools
import sys
import time
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.bench_bridge import LARGE_RESPONSE
from edge_app.unit.calibration_log import readings_in_force, save_readings
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation
from stimuli.sounds import Sound
from stimuli.trains import Train
from tests.firmware_bridge.board.bench import bench_fixture  # noqa: F401

SIM = ("--sim", "adult", "--seed", 1)
CLICK = ("calibrate", "--operator", "Åsa", "--stimulus", "click")
SCREEN = ("record", "--protocol", "screen", "--ear", "left", "--json")


def levels(wavefive, *options):
    readings = wavefive("calibrate", "--show", "--json", *options).json["readings"]
    return {(r["ear"], r["stimulus"]): r["full_scale_pespl_db"] for r in readings}


def test_a_loud_earphone_is_then_driven_that_much_softer(wavefive):
    def peaks_uv():
        with Unit(Simulation()) as unit, unit.bridge.acquire(Train("both", 60, 27)) as blocks:
            return np.max([block.uv[2:].max(axis=1) for block in itertools.islice(blocks, 5)], 0)

    before_uv = peaks_uv()
    # Twice, since the second reading must replace the first and not add to it.
    for _ in range(2):
        stored = wavefive(*CLICK, "--left-db", 111.5, "--json", *SIM).json
    assert 20 * np.log10(peaks_uv() / before_uv) == pytest.approx([-6, 0], abs=0.05)
    [reading] = stored["readings"]
    assert (reading["operator"], reading["at"]) == ("Åsa", stored["calibrated_at"])
    assert levels(wavefive) == {}, "the simulator's calibration is not the board's"


def test_prompts_ask_again_after_a_slip_and_keep_what_was_answered(wavefive, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("Bo\n70\nnan\nloud\n104,5 dB\n\n106.5\n"))
    ran = wavefive("calibrate", *SIM)
    assert ran.code == 2 and "input ended" in ran.err
    assert (ran.err.count("not plausible"), ran.err.count("not a number")) == (2, 1)
    assert levels(wavefive, *SIM) == {("left", "click"): 137, ("right", "click"): 139}


def test_the_train_plays_while_the_question_waits(bench, wavefive, monkeypatch):
    class Operator:
        def readline(self):
            while len(bench.events("playing")) < 2:
                time.sleep(0.02)
            assert len(bench.events("silent")) == 1
            return "96.5\n"

    monkeypatch.setattr(sys, "stdin", Operator())
    assert wavefive(*CLICK, "--ear", "right", "--coupler", "2cc").code == 0
    assert len(bench.events("silent")) == 2
    assert levels(wavefive) == {("right", "click"): 138}


@pytest.mark.parametrize(
    ("options", "code", "told"),
    [
        ((*CLICK, "--left-db", 105, "--right-db", 70), 2, "not plausible for the right click"),
        ((*CLICK, "--left-db", 121), 2, "not plausible"),
        ((*CLICK, "--left-db", 105, "--ear", "right"), 2, "--ear"),
        ((*CLICK, "--left-db", 105, "--play", 1), 2, "Give one"),
        ((*CLICK, "--left-db", 105, "--sim-fault", "no-audio"), 3, "No sound"),
        ((*CLICK, "--play", 1), 0, "Playing the right click"),
        (("calibrate", "--stimulus", "click", "--left-db", 105), 2, "--operator"),
        (("calibrate", "--operator", "A", "--left-db", 105), 2, "--stimulus"),
        (("calibrate", "--stimulus", "chirp", "--coupler", "2cc"), 2, "only for clicks"),
    ],
)
def test_nothing_is_stored_without_a_sound_reading(wavefive, options, code, told):
    ran = wavefive(*options, *SIM)
    assert ran.code == code and told in ran.err
    assert levels(wavefive, *SIM) == {}


def test_a_protocols_own_click_is_calibrated_apart_and_a_lopsided_pair_is_told(wavefive):
    options = ("--operator", "A", "--protocol", "kallstrand", "--left-db", 106, "--right-db", 110)
    assert "ears differ by 4.0 dB" in wavefive("calibrate", *options, *SIM).err
    with Unit(Simulation()) as unit:
        assert unit.config.calibration.covers(Sound(duration_us=136), "left")
        assert not unit.config.calibration.covers(Sound(), "left")


def test_calibration_is_due_after_a_year_and_belongs_to_its_transducer(bench, wavefive):
    wavefive(*CLICK, "--left-db", 105, *SIM)
    with Unit(Simulation()) as unit:
        [reading] = readings_in_force(unit.store, unit.settings.board, simulated=True)
        for days, due in ((364, False), (366, True)):
            at = (datetime.now().astimezone() - timedelta(days)).isoformat()
            save_readings(unit.store, [replace(reading, at=at, stimulus="chirp")])
            assert (unit.status().calibration_due, unit.status().calibrated_at) == (due, at)
        assert "due for the chirp" in unit.status().warnings[0]
    bench.settings(transducer="headphone")
    assert levels(wavefive, *SIM) == {}


def test_a_real_baby_gets_a_verdict_only_from_a_unit_calibrated_for_that_ear_and_sound(
    bench, wavefive
):
    bench.build(patient="newborn", waveform=LARGE_RESPONSE)
    chirp = ("calibrate", "--operator", "A", "--stimulus", "chirp")
    assert wavefive(*chirp, "--left-db", 95, *SIM).code == 0
    assert wavefive(*chirp, "--right-db", 95).code == 0
    assert wavefive(*CLICK, "--left-db", 105).code == 0
    refused = wavefive(*SCREEN).json
    verdict = refused["traces"][0]["screen"]
    assert (verdict["outcome"], refused["exam"]["calibrated"]) == ("incomplete", False)
    assert "not calibrated" in verdict["reason"]

    calibrated_at = wavefive(*chirp, "--left-db", 95, "--json").json["calibrated_at"]
    passed_at = wavefive("selftest", "--seconds", 1, "--json").json["at"]
    bench.settings(sample_rate_hz=8000)
    result = wavefive(*SCREEN).json
    exam = result["exam"]
    assert (result["traces"][0]["screen"]["outcome"], exam["calibrated"]) == ("pass", True)
    assert (exam["calibrated_at"], exam["selftest_passed_at"]) == (calibrated_at, passed_at)


def test_prompts_take_peak_to_peak_and_the_papers_and_scripts_keep_the_peak(wavefive, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("104\n104\n"))
    left = ("--operator", "A", "--ear", "left", *SIM)
    assert "dB ppeSPL" in wavefive("calibrate", "--stimulus", "chirp-2000", *left).err
    assert "dB peSPL" in wavefive("calibrate", "--protocol", "kallstrand", *left).err
    assert "--scale ppeSPL" in wavefive(*CLICK, "--left-db", 105, *SIM).err
    assert "provisional" in wavefive(*CLICK, "--right-db", 105, "--scale", "ppespl", *SIM).out
    readings = wavefive("calibrate", "--show", "--json", *SIM).json["readings"]
    assert [(r["stimulus"], r["scale"]) for r in readings] == [
        ("chirp 2000 Hz", "ppeSPL"),
        ("click", "peSPL"),
        ("click", "ppeSPL"),
        ("click 136 µs", "peSPL"),
    ]


def test_a_reading_means_the_same_whatever_the_nominal_full_scale(bench, wavefive):
    pip = ("calibrate", "--operator", "A", "--stimulus", 4000, "--coupler", "2cc", *SIM)
    assert "under nominal" in wavefive(*pip, "--left-db", 83).err
    bench.settings(nominal_full_scale_db=128)
    assert "under nominal" not in wavefive(*pip, "--right-db", 83).err
    assert set(levels(wavefive, *SIM).values()) == {138 - (70 + 32.5 - 9.5 - 83)}
    with Unit() as unit:
        assert unit.config.calibration.peak_amplitude(Sound(), "left", 72.5) == pytest.approx(0.1)


@pytest.mark.parametrize(("scale", "calibrated"), [("peSPL", True), ("ppeSPL", False)])
def test_a_clicks_peak_level_rests_only_on_a_reading_of_its_peak(wavefive, scale, calibrated):
    reading = ("--operator", "A", "--scale", scale, "--left-db", 105, "--right-db", 105)
    assert wavefive("calibrate", "--protocol", "kallstrand", *reading, *SIM).code == 0
    ran = wavefive("record", "--protocol", "kallstrand", "--sweeps", 2, "--json", *SIM)
    assert ran.json["exam"]["calibrated"] is calibrated
