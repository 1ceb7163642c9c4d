import resource
import time

import psutil
import pytest

from benchmarks.kills import kill_an_exam
from edge_app.store.store import Store
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

RECORD = ("record", "--protocol", "diagnostic", "--sim", "adult", "--sample-rate-hz", 8000)


def stored_sweeps(folder):
    with Store(folder) as store:
        traces = [trace for exam in store.exams() for trace in store.load(exam.id).traces]
    return traces[0].sweeps if traces else 0


def test_a_kill_loses_no_finished_step(data_dir):
    for after_steps, wait_s in [(0, 0.0), (1, 0.03), (2, 0.11)]:
        aftermath = kill_an_exam(data_dir, step_s=4, after_steps=after_steps, wait_s=wait_s)
        assert aftermath.faults == []
        assert aftermath.finished_steps >= after_steps
    with Store(data_dir) as store:
        assert len(store.exams()) == 3


def test_a_kill_loses_at_most_five_seconds_of_the_running_step(data_dir):
    aftermath = kill_an_exam(data_dir, step_s=600, after_steps=0, wait_s=1.5)
    assert aftermath.faults == []
    assert aftermath.missing_s <= 5


def test_a_disk_that_fills_stops_the_exam_and_keeps_what_was_saved(data_dir, spawn):
    process = spawn(*RECORD, "--sweeps", 100_000, "--keep-sweeps")
    deadline = time.monotonic() + 120
    while not (saved := stored_sweeps(data_dir)):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.1)
    [bridge] = psutil.Process(process.pid).children()
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 3
    assert "disk is full" in errors and "Traceback" not in errors
    assert not bridge.is_running()
    with Store(data_dir) as store:
        [exam] = store.exams()
        assert exam.status == "interrupted"
        assert store.sweeps.count(exam.id, 0) == stored_sweeps(data_dir) >= saved


@pytest.mark.parametrize("command", [RECORD, ("selftest", "--sim", "adult")], ids=lambda c: c[0])
def test_a_second_program_cannot_drive_the_board(data_dir, wavefive, command):
    with Unit(Simulation(realtime=True), folder=data_dir) as first:
        assert first.bridge
        second = wavefive(*command, "--realtime")
        assert second.code == 3
        assert "Another wavefive is using the board" in second.err + second.out
        assert not first.store.exams()
