import math
from unittest import mock

import pytest

from edge_app.exam import events
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol, protocol_files
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.unit.unit import Unit
from firmware_bridge.config import BridgeConfig
from firmware_bridge.errors import RunBrokenError
from firmware_bridge.simulation import NO_LOSS, Simulation
from wavefive_errors import InputError

# This virtual newborn passes soon, which keeps the tests short.
QUICK_SEED = 12


@pytest.fixture
def screen(wavefive):
    def run(patient, *more, seed=QUICK_SEED):
        options = f"--protocol screen --ear left --sample-rate-hz 8000 --seed {seed} --json"
        ipsi, contra = wavefive("record", "--sim", patient, *options.split(), *more).json["traces"]
        assert contra["screen"] is None
        return ipsi["screen"]

    return run


@pytest.mark.parametrize("fault", [None, "lead-off", "chip-reset"])
def test_a_hearing_newborn_passes_even_if_the_recording_is_broken_off(screen, fault):
    verdict = screen("newborn", *(["--sim-fault", fault] if fault else []))
    assert verdict["outcome"] == "pass"
    assert verdict["seconds"] == pytest.approx(verdict["sweeps_used"] / 60, abs=2)


@pytest.mark.parametrize("fault", ["lead-off", "chip-reset"])
def test_a_recording_that_was_broken_off_gives_no_refer(screen, monkeypatch, fault):
    # A generous limit makes a short recording quiet.
    monkeypatch.setattr("edge_app.verdict.limits.ABSENT_NV", 600)
    assert screen("deaf", "--sweeps", 400)["outcome"] == "refer"
    verdict = screen("deaf", "--sweeps", 400, "--sim-fault", fault)
    assert verdict["outcome"] == "incomplete"
    assert "broken off" in verdict["reason"]


def test_only_an_ear_that_is_near_a_pass_gets_overtime():
    short = load_protocol("screen").model_copy(update={"max_seconds": 22})
    loss_db = (NO_LOSS, (math.inf,) * 4)
    with Unit(Simulation("newborn", QUICK_SEED, loss_db=loss_db), sample_rate_hz=8000) as unit:
        dead, _, hearing, _ = run_exam(unit, Request(short)).traces
    assert (dead.screen.outcome, hearing.screen.outcome) == ("incomplete", "pass")
    assert dead.screen.seconds <= 22 < hearing.screen.seconds


def test_a_deaf_newborn_refers_in_spite_of_the_stimulus_artefact(screen):
    verdict = screen("deaf", "--sim-fault", "stimulus-artifact")
    assert verdict["outcome"] == "refer"
    assert verdict["seconds"] <= 180


@pytest.mark.parametrize(
    ("patient", "more", "cause"),
    [
        ("restless", "--sweeps 500", "noise"),
        ("deaf", "--sweeps 1000 --sim-fault mains-hum", "interference"),
        ("deaf", "--sweeps 600 --sim-fault pickup", "pick up the stimulus"),
        ("newborn", "--sim-fault bridged", "bridged"),
        ("newborn", "--sim-fault no-audio", "DAC is silent"),
        ("newborn", "--sim-fault high-impedance", "left electrode reads 28"),
        ("newborn", "--sim-frame-loss 0.3", "frames"),
        ("deaf", "--sweeps 50", "Too few sweeps"),
    ],
)
def test_anything_but_a_quiet_recording_is_incomplete_rather_than_refer(
    screen, patient, more, cause
):
    verdict = screen(patient, *more.split())
    assert verdict["outcome"] == "incomplete"
    assert cause in verdict["reason"]


def test_a_screening_that_is_too_loud_to_mean_much_says_so(wavefive):
    options = "--protocol screen --sim newborn --ear left --level-db 70 --sweeps 20 --json"
    [warning] = wavefive("record", *options.split()).json["exam"]["warnings"]
    assert "70 dB nHL does not rule out" in warning


def test_a_deaf_ear_does_not_pass_at_a_rate_locked_to_the_ninth_harmonic(screen, tmp_path):
    path = tmp_path / "ninth.toml"
    path.write_text(
        protocol_files()["screen"].read_text().replace("rate_hz = 60", "rate_hz = 40.909")
    )
    verdict = screen(
        "deaf", "--protocol", path, "--sim-fault", "mains-hum", "--sweeps", 900, seed=1
    )
    assert verdict["outcome"] == "incomplete"


def test_a_search_in_a_restless_baby_stops_at_its_first_level_undetermined(wavefive):
    options = "--protocol threshold --sim restless --seed 1 --ear left --sweeps 200 --json"
    result = wavefive("record", *options.split()).json
    assert [trace["level_db"] for trace in result["traces"]] == [50, 50]
    assert [(t["threshold_db"], t["absent_at_db"]) for t in result["thresholds"]] == [(None, None)]


def test_a_skipped_ear_can_be_repeated_and_both_attempts_are_kept():
    request, controls = Request(load_protocol("screen"), ear="left"), events.Controls()

    def skip(event):
        if isinstance(event, events.StepStarted):
            controls.skip.set()

    with Unit(Simulation("newborn", QUICK_SEED), sample_rate_hz=8000) as unit:
        skipped = run_exam(unit, request, skip, controls)
        repeated = run_exam(unit, request, earlier=skipped)
        assert [exam.id for exam in unit.store.exams()] == [skipped.exam.id]
    assert [t.screen.outcome for t in repeated.traces if t.screen] == ["incomplete", "pass"]
    assert repeated.exam.outcomes == {"left": "pass"}
    assert len({trace.name for trace in repeated.traces}) == 4


def test_searching_one_ear_again_keeps_the_other_ears_threshold():
    right, left = (Request(load_protocol("threshold"), ear=e, sweeps=9) for e in ("right", "left"))
    with Unit(Simulation("adult"), sample_rate_hz=8000) as unit:
        result = run_exam(unit, left, earlier=run_exam(unit, right))
    assert [threshold.ear for threshold in result.thresholds] == ["right", "left"]


def test_the_threshold_protocol_goes_down_to_a_level_without_a_response(
    wavefive, tmp_path, monkeypatch
):
    # Ruling out 50 nV takes this adult minutes.
    monkeypatch.setattr("edge_app.verdict.limits._SEARCH_ABSENT_NV", 200)
    path = tmp_path / "coarse.toml"
    path.write_text(
        'name = "coarse"\ngoal = "threshold"\nmax_seconds = 120\n'
        '[stimulus]\nkind = "chirp"\nlevel_db = 20\nrate_hz = 52.2\n'
        "[search]\nlowest_db = -20\nstep_db = 20\n"
    )
    options = "--sim adult --seed 4 --ear right --sample-rate-hz 8000 --json"
    result = wavefive("record", "--protocol", path, *options.split()).json
    assert [(t["level_db"], t["response"]) for t in result["traces"][::2]] == [
        (20, "present"),
        (0, "absent"),
    ]
    [threshold] = result["thresholds"]
    assert (threshold["ear"], threshold["threshold_db"]) == ("right", 20)


def test_both_ears_are_screened_at_once_and_the_one_that_has_its_verdict_stops(wavefive):
    options = f"--protocol screen --sim newborn --seed {QUICK_SEED} --sample-rate-hz 8000 --json"
    result = wavefive("record", *options.split(), "--sim-loss", "right:dead").json
    right, _, left, _ = result["traces"]
    assert [(t["ear"], t["screen"]["outcome"]) for t in (right, left)] == [
        ("right", "refer"),
        ("left", "pass"),
    ]
    assert right["excludes_nv"] <= 100 and left["excludes_nv"] is None
    assert left["screen"]["seconds"] < right["screen"]["seconds"] == result["exam"]["seconds"]
    assert right["rate_hz"] == left["rate_hz"] <= 65


def test_a_bridge_that_the_impedances_miss_still_gives_no_refer(screen, monkeypatch):
    monkeypatch.setattr("edge_app.verdict.contact._BRIDGED_KOHM", 0)
    verdict = screen("newborn", "--sim-fault", "bridged", "--sweeps", 600)
    assert verdict["outcome"] == "incomplete"
    assert "almost no EEG" in verdict["reason"]


def test_a_plain_average_through_bridged_electrodes_is_not_absent(wavefive):
    options = "--protocol diagnostic --sim newborn --seed 3 --ear left --sweeps 400 --json"
    ran = wavefive("record", *options.split(), "--sim-fault", "bridged", "--sample-rate-hz", 8000)
    trace = ran.json["traces"][0]
    assert (trace["response"], trace["excludes_nv"]) == ("inconclusive", None)
    assert "bridged" in trace["notes"][0]


def test_with_an_outside_stimulator_that_is_the_reason_given_and_not_the_rate():
    with pytest.raises(InputError, match="outside stimulator"):
        plan(Request(load_protocol("screen")), BridgeConfig(trigger="ttl", external=True))


def test_a_chip_that_resets_in_every_closing_contact_check_ends_the_search(monkeypatch):
    # A generous limit makes a short recording absent, which calls for the check.
    monkeypatch.setattr("edge_app.verdict.limits._SEARCH_ABSENT_NV", 5000)
    resets = [RunBrokenError("The chip reset itself.")] * 20
    check = mock.Mock(side_effect=[*resets, AssertionError("It is tried without end.")])
    monkeypatch.setattr("edge_app.exam.round_runner.check_electrodes", check)
    request = Request(load_protocol("threshold"), ear="left", sweeps=150)
    with Unit(Simulation("deaf", 1), sample_rate_hz=8000) as unit, pytest.raises(RunBrokenError):
        run_exam(unit, request)


def test_a_search_guards_each_level_as_its_loudness_allows():
    first = plan(Request(load_protocol("threshold"), level_db=70), BridgeConfig())[0]
    assert [first.at_level(db).search.soft for db in (70, 20)] == [False, True]
