import time
from types import SimpleNamespace

import pytest

from edge_app.exam.opening import new_exam
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.store.store import Store
from edge_app.unit import daily_check
from edge_app.unit.status import DAILY_CHECK_KIND, SELFTEST_KIND
from edge_app.unit.unit import Unit
from tests.tui.desk import asynchronous, desk_at, loud


@pytest.fixture
def played(monkeypatch):
    """The sides that the unit really played, in turn."""
    sides, play = [], daily_check.play

    def listen_in(unit, side, stop):
        sides.append(side)
        play(unit, side, stop)

    monkeypatch.setattr(daily_check, "play", listen_in)
    return sides


async def answer(desk, played, number, *, rightly=True):
    await desk.see("even clicks now?" if number else "even clicks?")
    while len(played) <= number:
        await desk.pilot.pause(0.05)
    await desk.press("l" if (played[number] == "left") == rightly else "r")


def log(desk):
    return [entry.record for entry in desk.store.unit_log.entries(DAILY_CHECK_KIND)]


@asynchronous
async def test_a_shift_begins_with_a_name_and_a_check_and_then_asks_no_more(data_dir, played):
    async with desk_at(data_dir, loud(), operator=None) as desk:
        await desk.press("ctrl+u", "escape", "enter", see="Type your name or initials")
        await desk.type("Åsa\r")
        await desk.see("in your own ears")
        assert not played
        await desk.press("enter")
        for number in range(2):
            await answer(desk, played, number)
        await desk.press("y", see="passed and logged")
        [check] = log(desk)
        assert sorted(played) == ["left", "right"]
        assert (check["passed"], check["operator"]) == (True, "Åsa")
        assert {"left earphone", "right earphone"} <= {part["name"] for part in check["checks"]}

        await desk.press("enter", see="Operator: Åsa")
        await desk.type("B1")
        await desk.press("enter", "enter", "enter", see="Both ears passed")
        exam = desk.last_result.exam
        assert (exam.operator, exam.daily_check_at[:10]) == ("Åsa", exam.started_at[:10])
        await desk.press("enter", see="Scan or type")
        await desk.press("f3", see="Who is on duty")
        await desk.type("Lee\r")
        await desk.see("Operator: Lee")


@asynchronous
async def test_swapped_earphones_fail_the_check_and_stop_screening_until_one_passes(
    data_dir, played
):
    async with desk_at(data_dir, loud()) as desk:
        await desk.press("f4", "enter")
        await answer(desk, played, 0, rightly=False)
        await desk.see("FAILED", "Left and right are swapped")
    async with desk_at(data_dir, loud()) as desk:
        await desk.see("last daily check failed")
        await desk.press("enter", "enter", see="This unit does not screen")
        await desk.press("escape", "f4", see="FAILED Kim")
        played.clear()
        await desk.press("enter")
        for number in range(2):
            await answer(desk, played, number)
        await desk.press("y", "enter", "enter", "enter", see="contact is good")
        assert [check["passed"] for check in log(desk)] == [False, True]


@pytest.mark.parametrize(("fault", "words"), [("no-audio", "No sound"), ("dead-chip", "ADS1299")])
@asynchronous
async def test_a_fault_of_the_board_fails_the_check(data_dir, fault, words):
    async with desk_at(data_dir, loud(faults=frozenset({fault}))) as desk:
        await desk.press("f4", "enter", see=("FAILED: no screening", words))
        assert [check["passed"] for check in log(desk)] == [False]


@pytest.mark.parametrize("kind", [DAILY_CHECK_KIND, SELFTEST_KIND])
@asynchronous
async def test_a_pass_on_the_simulator_does_not_let_a_failed_board_screen(data_dir, kind):
    with Store(data_dir) as store:
        for simulated in (False, True):
            record = {"simulated": simulated, "passed": simulated, "held_rate_hz": None}
            store.unit_log.add(kind, record)
    async with desk_at(data_dir) as desk:
        await desk.scan("B1\r")
        await desk.see("Choose the test", "REAL BOARD")
        await desk.press("enter", see="This unit does not screen")


def test_a_persons_screening_says_when_the_days_check_was_put_off(data_dir, monkeypatch):
    monkeypatch.setattr(Unit, "bridge", SimpleNamespace(warnings=[]))

    def warned():
        exam = new_exam(unit, Request(load_protocol("screen")), calibrated=True)
        return "no daily check today" in " ".join(exam.warnings)

    with Unit(folder=data_dir) as unit:
        assert warned()
        daily_check.log_check(unit.store, [], "Kim", simulated=False)
        assert not warned()


@asynchronous
async def test_a_unit_that_stood_idle_asks_again_and_keeps_the_scanned_baby(data_dir, monkeypatch):
    with Store(data_dir) as store:
        record = {"simulated": True, "passed": True}
        store.unit_log.add(DAILY_CHECK_KIND, record, "2020-01-01T08:00:00+00:00")
    async with desk_at(data_dir, loud(), site="shift_hours = 8") as desk:
        later = time.clock_gettime(time.CLOCK_BOOTTIME) + 8.1 * 3600
        monkeypatch.setattr(time, "clock_gettime", lambda _: later)
        await desk.scan("B1\r")
        await desk.see("Who is on duty")
        await desk.type("Lee\r")
        await desk.see("Daily check", "2020-01-01")
        await desk.press("escape", see="Choose the test")
        await desk.press("x", "down", "enter", see="Next patient")
        assert (desk.last_result.exam.patient, desk.last_result.exam.operator) == ("B1", "Lee")
