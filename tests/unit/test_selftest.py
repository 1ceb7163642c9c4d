import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.unit.selftest import blank, converter, system
from edge_app.unit.selftest.converter import Loss
from edge_app.unit.unit import Unit
from firmware_bridge.config import BridgeConfig
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.impedance import OPEN_KOHM
from firmware_bridge.simulation import Simulation
from tests.firmware_bridge.board.bench import bench_fixture  # noqa: F401
from tests.store.aged_exams import add_exam

SIM = ("--sim", "adult", "--seed", 1)


@pytest.fixture
def selftest(wavefive):
    def run(*options):
        ran = wavefive("selftest", "--seconds", 1, "--json", *options)
        report = json.loads(ran.out)
        assert ran.code == (0 if report["passed"] else 3)
        by_outcome = {
            outcome: {c["name"]: c["cause"] for c in report["checks"] if c["outcome"] == outcome}
            for outcome in ("fail", "warning", "skipped")
        }
        return SimpleNamespace(**report, **by_outcome, err=ran.err)

    return run


def status(simulation=None):
    with Unit(simulation) as unit:
        return unit.status()


def test_simulated_pass_is_kept_by_simulated_exams_and_never_counts_for_the_board(wavefive):
    ran = wavefive("selftest", "--seconds", 1, *SIM)
    assert ran.code == 0
    assert "SIMULATED" in ran.out and "holds 16000" in ran.out
    exam = wavefive("record", "--protocol", "diagnostic", "--sweeps", 2, "--json", *SIM).json[
        "exam"
    ]
    assert exam["selftest_passed_at"] == status(Simulation()).selftest_passed_at is not None
    with Unit() as board:
        assert (board.status().selftest_passed_at, board.config.sample_rate_hz) == (None, 8000)
        assert "never passed" in board.status().warnings[0]


@pytest.mark.parametrize(
    ("options", "failed", "cause"),
    [
        (("--sim-fault", "dead-chip"), ["chip id"], "does not answer"),
        (("--sim-fault", "no-audio"), ["left loop-back", "right loop-back"], "DAC is silent"),
        (("--sim-fault", "chip-reset"), ["steady running"], "reset itself"),
        (("--sim-fault", "slow-chip"), ["sample rate"], "delivers 800 samples"),
        (("--sim-frame-loss", 0.3), ["lost frames"], "Too many frames are lost"),
        (("--sim-fault", "pickup"), ["blank run"], "pick up the stimulus"),
    ],
)
def test_each_simulated_fault_fails_with_its_own_cause(selftest, options, failed, cause):
    test = selftest(*SIM, *options)
    assert list(test.fail) == failed
    assert cause in test.fail[failed[0]] and cause in test.err


@pytest.mark.parametrize(("board", "rate_hz"), [("pi4", 8000), ("pi5", 8000), ("hackeeg", 16000)])
def test_each_emulated_board_passes_at_the_rate_that_its_exams_take(selftest, board, rate_hz):
    test = selftest(*SIM, "--sim-board", board)
    assert (test.passed, test.held_rate_hz) == (True, rate_hz)
    assert [check["name"] for check in test.checks[-4:]] == ["TTL", "blank run", "disk", "clock"]
    with Unit(Simulation(board=board)) as unit:
        assert unit.config.sample_rate_hz == rate_hz


def test_a_late_sound_card_is_measured_and_fails_only_where_it_cannot_be_followed(bench, selftest):
    bench.build(faults=["late-audio"])
    test = selftest()
    assert test.passed and "too late for the TTL trigger" in test.warning["TTL"]
    assert sum("30 ms late" in (check["measured"] or "") for check in test.checks) == 2
    bench.build("very-late")
    assert "over 60 ms later" in selftest().fail["left loop-back"]


def test_the_blank_run_finds_nothing_in_a_dummy_load_and_is_skipped_with_open_inputs(monkeypatch):
    with Unit(Simulation(seed=1)) as unit:
        assert blank.blank_run(unit.bridge, 8000).outcome == "pass"
        monkeypatch.setattr(blank, "measure_kohm", lambda *_, **__: {"vertex": OPEN_KOHM})
        assert blank.blank_run(unit.bridge, 8000).outcome == "skipped"


def test_the_blank_run_plays_and_records_as_a_screening_does():
    steps = plan(Request(load_protocol("screen")), BridgeConfig())
    for step, train in zip(steps, blank._TRAINS[::-1], strict=True):
        assert replace(step.train, spread_ms=round(step.train.spread_ms, 6)) == train
        assert step.band == blank._BAND


def test_slight_frame_loss_passes_and_says_what_it_costs(selftest):
    test = selftest(*SIM, "--sim-fault", "dropped-frames", "--seconds", 3)
    assert test.passed
    assert "of the sweeps" in test.warning["lost frames"]


def test_a_board_that_holds_16_ksps_uses_it_and_a_later_failure_is_told(bench, selftest):
    first = selftest()
    assert (first.passed, first.simulated, first.skipped) == (True, False, {})
    with Unit() as unit:
        assert (unit.config.sample_rate_hz, unit.status().warnings) == (16000, [])
    bench.build(faults=["dead-chip"])
    assert not selftest().passed
    assert status().selftest_passed_at == first.at
    assert "last self-test failed" in status().warnings[0]


@pytest.mark.parametrize(
    ("quirks", "causes"),
    [
        (["swapped"], {"left loop-back": "swapped", "right loop-back": "swapped"}),
        (
            ["mono", "noisy-channel"],
            {"noise": "Channel 1 is over", "left loop-back": "mono", "right loop-back": "mono"},
        ),
        (
            ["inverted", "dead-channel"],
            {"test signal": "Channel 2", "noise": "2 is quieter", "left loop-back": "upside down"},
        ),
        (["attenuated", "fast-clock"], {"sample rate": "CLKSEL", "right loop-back": "-3.1 dB"}),
    ],
)
def test_each_wiring_mistake_is_named(bench, selftest, quirks, causes):
    bench.build(*quirks)
    test = selftest()
    assert list(test.fail) == list(causes)
    assert all(cause in test.fail[name] for name, cause in causes.items())


def test_a_missing_ttl_wire_fails_and_missing_rights_warn(bench, selftest):
    bench.build("unprivileged", wiring={"ttl_pin": 23})
    test = selftest()
    assert "GPIO1" in test.fail.pop("TTL") and not test.fail
    assert "Real-time priority" in test.warning["real time and mixer"]


def test_a_wrong_dac_delay_fails_the_ttl_trigger_and_gives_the_right_one(bench, selftest):
    bench.settings(trigger="ttl", dac_delay_ms=0.1)
    assert "dac_delay_ms = 0.4" in selftest().fail["TTL"]


def test_hackeeg_fails_with_a_trigger_that_its_exams_would_refuse(bench, selftest):
    bench.settings(trigger="ttl")
    assert "No TTL wire" in selftest(*SIM, "--sim-board", "hackeeg").fail["TTL"]


def test_a_board_in_use_is_no_failed_test(bench, wavefive):
    with Bridge(BridgeConfig()):
        ran = wavefive("selftest")
    assert ran.code == 3 and "using the board" in ran.err
    assert not status().selftest_failed


@pytest.mark.parametrize(
    ("sweeps_lost", "chosen_hz", "held_hz", "outcome"),
    [
        ((0.005, 0, 0), None, 16000, "pass"),
        ((0.1, 0, 0), None, 8000, "pass"),
        ((0.9, 0.1, 0), None, 8000, "warning"),
        ((1, 0.5, 0), None, 4000, "warning"),
        ((1, 0, 0), 16000, 8000, "fail"),
    ],
)
def test_the_rate_that_is_held(sweeps_lost, chosen_hz, held_hz, outcome):
    rates = zip(converter.RATES_HZ, sweeps_lost, strict=True)
    losses = [Loss(rate_hz, rate_hz, share / 100, share) for rate_hz, share in rates]
    assert converter.held_rate(losses).rate_hz == held_hz
    assert converter.lost_frames(losses, chosen_hz).outcome == outcome


def test_a_clock_that_went_back_and_a_full_disk_fail(monkeypatch):
    with Unit(Simulation()) as unit:
        assert (system.clock(unit).outcome, system.disk(unit).outcome) == ("pass", "pass")
        add_exam(unit.store, "tomorrow", days_ago=-1)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**7))
        assert "gone back" in system.clock(unit).cause
        assert "keep_days" in system.disk(unit).cause
