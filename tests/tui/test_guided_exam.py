import asyncio
import math
import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from edge_app.store.patient import Patient
from edge_app.tui.widgets.big import big
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import NO_LOSS, Simulation
from tests.store.aged_exams import add_screening
from tests.tui.desk import asynchronous, desk_at, loud, own_protocol


def shows_large(desk, word, times=1):
    return all(desk.text.count(row) >= times for row in big(word, 76, 5))


@asynchronous
async def test_a_screening_takes_three_keys_after_the_id(data_dir):
    async with desk_at(data_dir, loud()) as desk:
        await desk.scan("4006381333931\r")
        await desk.see("Not screened yet. Screen both ears.")
        await desk.press("enter", "enter", see="Both ears passed")
        assert shows_large(desk, "PASS", times=2)
        await desk.see("RIGHT EAR PASS", "LEFT EAR PASS", "No further test", "1 upload waiting")
        exam = desk.last_result.exam
        assert (exam.patient, exam.status, exam.simulated) == ("4006381333931", "complete", True)
        assert exam.outcomes == {"right": "pass", "left": "pass"}
        assert (exam.operator, exam.warnings) == ("Kim", [])

        await desk.press("enter", see=("Scan or type", "DEMO-2"))
        await desk.begin()
        await desk.press("enter", see="Both ears passed")
        assert [e.settings["simulation"]["seed"] for e in desk.store.exams()] == [2, 1]


@asynchronous
async def test_a_deaf_ear_is_referred_and_only_the_untested_ear_can_be_repeated(data_dir):
    # In a baby this quiet, the absence of a response is soon certain.
    quiet = (np.random.default_rng(1).normal(0, 1.0, 60_000), 1000.0)
    async with desk_at(data_dir, Simulation("deaf", seed=3, background=quiet)) as desk:
        await desk.press("enter", "right", "enter", see="covers both ears")
        await desk.type("One ear is bandaged\r")
        await desk.see("contact is good")
        await desk.press("enter", see="screening 1 of 2")
        assert shows_large(desk, "REFER")
        await desk.see("RIGHT EAR REFER", "Rescreen both ears", "not recorded", "Repeat left")
        assert desk.last_result.exam.outcomes == {"right": "refer"}


@asynchronous
async def test_pause_skip_and_stop_act_and_every_attempt_is_kept(data_dir):
    async with desk_at(data_dir, Simulation("restless", seed=1, realtime=True)) as desk:
        await desk.begin()
        await desk.press("enter", see=("BOTH EARS", "Too noisy. Settle the patient", "at most"))
        await desk.see("Right ear", "Left ear", "EEG", "Residual noise", "Skip both ears")
        await desk.press("space", see=("Paused", "Resume"))
        # The sound stops with the next block, and the picture follows a moment later.
        for _ in range(30):
            paused = desk.text
            await asyncio.sleep(1)
            if desk.text == paused:
                break
        assert desk.text == paused
        await desk.press("space", see="Space Pause")
        await desk.press("s", see=("Stopped by the operator", "Repeat both"))
        assert shows_large(desk, "INCOMPLETE", times=2)

        await desk.press("r", see="contact is good")
        await desk.press("escape", see="Repeat both")
        await desk.press("r", "enter", see=("BOTH EARS", "Rejected"))
        await desk.press("k", see=("attempt 2", "Repeat both"))
        assert len(desk.store.exams()) == 1
        attempts = [trace.ear for trace in desk.last_result.traces if trace.screen]
        assert attempts == ["right", "left"] * 2


@asynchronous
async def test_the_ear_that_finishes_first_shows_its_verdict_beside_a_warning(data_dir):
    dead_left = loud(realtime=True, loss_db=((math.inf,) * 4, NO_LOSS))
    async with desk_at(data_dir, dead_left) as desk:
        for _ in range(2):
            add_screening(desk.store, "B1", "refer", simulated=True)
        await desk.scan("B1\r")
        await desk.see("2 of 2")
        await desk.press("enter", see="Screen against the pathway")
        await desk.type("The parents asked\r")
        await desk.see("contact is good")
        await desk.press("enter", see=("LEFT EAR", "right ear PASS", "to an audiologist."))
        await desk.see("Average", "Halves A and B", "MMS", "Skip this ear")
        await desk.press("k", see=("RIGHT EAR PASS", "LEFT EAR INCOMPLETE", "Repeat left"))


@asynchronous
async def test_a_loose_lead_pauses_the_exam_until_it_is_back(data_dir):
    async with desk_at(data_dir, loud(faults=frozenset({"lead-off"}), realtime=True)) as desk:
        await desk.press("enter", "enter", "enter")
        await desk.see("A lead has come off", "behind the right ear")
        await desk.see("RIGHT EAR PASS")


@asynchronous
async def test_a_loose_ground_is_shown_on_the_head(data_dir):
    async with desk_at(data_dir, loud(faults=frozenset({"loose-ground"}))) as desk:
        await desk.press("enter", "enter", "enter", see=("NO CONTACT", "Put it back on", " G!"))


@asynchronous
async def test_poor_contact_says_what_to_do_and_only_a_diagnostic_may_go_ahead(data_dir):
    async with desk_at(data_dir, loud(faults=frozenset({"high-impedance"}))) as desk:
        await desk.press("enter", "enter", "enter", see=("TOO HIGH", "Clean the skin", " L!"))
        await desk.press("a", "enter", see="left electrode reads 28 kΩ")
        assert "anyway" not in desk.text and not desk.store.exams()

        await desk.press("escape", "down", "left", "o", "down")
        await desk.type("40\r")
        await desk.see("40 sweeps")
        await desk.press("enter", see="Record anyway")
        await desk.press("a", see="Press Enter to record in spite of it")
        await desk.press("enter", see=("Next patient", "in spite of poor contact"))
        assert [(t.ear, t.sweeps) for t in desk.last_result.traces] == [("left", 40)] * 2


@asynchronous
async def test_the_age_picks_the_norms_and_the_level_limit(data_dir):
    born = date.today() - timedelta(days=3)
    async with desk_at(data_dir, loud(), fit_patient=True) as desk:
        await desk.type("B1")
        for words in ("李雷 مريم [b]", born.isoformat(), "F"):
            await desk.press("tab")
            await desk.type(words)
        await desk.press(
            "enter",
            see=("李雷 مريم [b]", f"female, born {born}, 3 days", "85 dB nHL; virtual newborn"),
        )
        await desk.press("down", "right", "o", "9", "0", "enter", see="over the limit of 85 dB")
        await desk.press("ctrl+u", "x", "enter", see="x will not do")
        await desk.press("ctrl+u", "7", "0", "down", "1", "5", "0", "enter", see="70 dB nHL")
        await desk.press("enter", see=("contact is good", "LOUD SOUND: 70 dB nHL"))
        await desk.press("enter", see=("Next patient", "norms for 40"))
        result = desk.last_result
        assert (result.exam.population, result.traces[0].level_db) == ("newborn", 70)
        assert desk.store.patient(result.exam.id) == Patient("B1", "李雷 مريم [b]", born, "female")
        await desk.press("t", see=("Choose the test", "3 days", "> 1 screen"))


@asynchronous
async def test_waves_are_marked_while_the_average_grows_and_quitting_keeps_it(data_dir):
    async with desk_at(data_dir, loud(realtime=True)) as desk:
        await desk.begin("2")
        await desk.press("enter", see=("response found", " III ", "MMS 136", "(nominal)"))
        await desk.pilot.press("ctrl+c")
    with Unit(loud(), folder=data_dir) as unit:
        result = unit.store.load(unit.store.exams()[0].id)
    assert result.exam.status == "interrupted"
    assert result.traces[0].waves["V"].latency_ms == pytest.approx(5.6, abs=0.2)


@asynchronous
async def test_the_form_catches_a_missing_id_and_an_impossible_birth_date(data_dir):
    async with desk_at(data_dir) as desk:
        await desk.press("enter", see=("id is missing", "REAL BOARD", "not calibrated"))
        await desk.press("7", "down", "down")
        await desk.type("2025-02-29")
        await desk.press("up", "enter", see="no such day as 2025-02-29")
        await desk.type("2024-02-29\r")
        await desk.see("Choose the test")
        await desk.press("escape", see=("Scan or type", "2024-02-29"))


@pytest.mark.parametrize(
    ("fault", "protocol_key", "words"),
    [
        ("dead-chip", "1", ("ADS1299", "Try again")),
        ("no-audio", "1", ("RIGHT EAR INCOMPLETE", "DAC is silent", "Repeat both")),
        ("no-audio", "2", ("DAC is silent", "is kept", "Next patient")),
    ],
)
@asynchronous
async def test_a_device_fault_is_explained_and_gives_no_verdict(
    data_dir, fault, protocol_key, words
):
    async with desk_at(data_dir, loud(faults=frozenset({fault}))) as desk:
        await desk.press("enter", protocol_key)
        if fault != "dead-chip":
            await desk.see("contact is good")
            await desk.press("enter")
        await desk.see(*words)
        assert not {"pass", "refer"} & {o for e in desk.store.exams() for o in e.outcomes.values()}


@asynchronous
async def test_a_board_in_use_is_refused_until_it_is_free(data_dir):
    async with desk_at(data_dir, loud(realtime=True)) as desk:
        with Unit(loud(realtime=True), folder=data_dir) as other:
            assert other.bridge
            await desk.press("enter", "enter", see="Another wavefive is using the board")
        await desk.press("enter", see="contact is good")


@asynchronous
async def test_a_filling_disk_is_warned_of_and_then_stops_the_exam(data_dir, monkeypatch):
    usage = shutil.disk_usage(data_dir.parent)._replace(free=3 * 2**20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    simulation = loud()
    unit = Unit(simulation, folder=data_dir, sample_rate_hz=8000)
    [(pages,)] = unit.store._db.rows("PRAGMA page_count")
    unit.store._db.rows(f"PRAGMA max_page_count = {pages + 2}")
    async with desk_at(data_dir, simulation, unit=unit) as desk:
        await desk.see("Only 3 MiB of disk is free", "3 MiB free")
        await desk.begin("2")
        await desk.see("Only 3 MiB of disk is free")
        await desk.press("enter", see=("disk is full", "Next patient"))
        assert desk.last_result.exam.status == "interrupted"


@asynchronous
async def test_a_broken_protocol_or_reference_is_named_and_holds_up_no_screening(data_dir):
    own_protocol(data_dir, "sweps = 9")
    async with desk_at(data_dir, loud(), site="reference = 'gone.json'") as desk:
        await desk.press(
            "enter", "up", "enter", see=("has a mistake", "`sweps` is not a known key")
        )
        await desk.press("2", see=("Cannot read", "settings.toml"))
        await desk.press("1", see="contact is good")
