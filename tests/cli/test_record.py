import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from edge_app.store.store import Store

SCREEN = 'name = "mine"\ngoal = "screen"\nmax_seconds = 9\n[stimulus]\nlevel_db = 35\n'


@pytest.mark.parametrize(
    ("options", "code", "cause", "remedy"),
    [
        ("", 3, "No board", "--sim"),
        ("--sim adult --sim-fault dead-chip", 3, "does not answer", "Check"),
        ("--sim adult --sim-fault no-audio", 3, "DAC is silent", "Check the sound card"),
        ("--sim adult --sim-fault high-impedance", 3, "28 kΩ", "--accept-impedance"),
        ("--sim adult --level-db 101", 2, "limit of 100", "lower level"),
        ("--sim newborn --level-db 86", 2, "limit of 85", "lower level"),
        ("--sim adult --level-db nan", 2, "--level-db", "--help"),
        ("--sim adult --sweeps 100001", 2, "100000", "--help"),
        ("--sim-fault no-audio", 2, "virtual patient", "Add --sim"),
        ("--sim adult --sim-waveform missing.csv", 2, "missing.csv", "path"),
    ],
)
def test_a_failure_has_its_exit_code_cause_and_remedy(wavefive, options, code, cause, remedy):
    ran = wavefive("record", "--protocol", "diagnostic", *options.split())
    message = ran.err.splitlines()[-1]
    assert (ran.code, ran.out) == (code, "")
    assert cause in message and remedy in message


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        # So fast a chirp leaves no room for random times.
        ('rate_hz = 100\nkind = "chirp"', "locks to 50 and 60 Hz mains"),
        ('rate_hz = 60\npolarity = "rarefaction"', "artefact"),
        ("rate_hz = 37.1\n[recording]\nepoch_ms = 8", "epoch_ms"),
        ("rate = 37.1", "`stimulus.rate`"),
    ],
)
def test_a_screening_that_could_pass_falsely_is_refused(wavefive, tmp_path, rest, cause):
    (tmp_path / "mine.toml").write_text(SCREEN + rest)
    ran = wavefive("record", "--protocol", tmp_path / "mine.toml", "--sim", "deaf")
    assert ran.code == 2
    assert cause in ran.err
    assert wavefive("exams", "--json").json == []


def test_a_site_can_copy_a_protocol_and_finds_it_listed(wavefive, data_dir):
    (data_dir / "protocols").mkdir(parents=True)
    (data_dir / "protocols" / "ward.toml").write_text(wavefive("protocols", "screen").out)
    names = [row["name"] for row in wavefive("protocols", "--json").json]
    built_in = {"screen", "diagnostic", "threshold", "kallstrand", "bywater", "barajas", "nielzen"}
    assert set(names) == built_in | {"audiogram", "microphonic", "ward"}


def test_ctrl_c_keeps_what_was_recorded_and_leaves_nothing_behind(spawn, data_dir):
    shared_before = set(Path("/dev/shm").glob("*wavefive*"))
    process = spawn("record", "--protocol", "diagnostic", "--sim", "adult", "--realtime")
    with Store(data_dir) as store:
        while not any(store.load(exam.id).traces for exam in store.exams()):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.1)
        [bridge] = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
        result = store.load(store.exams()[0].id)
    assert (process.returncode, result.exam.status) == (130, "interrupted")
    assert result.traces[0].sweeps > 30
    assert result.exam.id in out and "Traceback" not in err
    assert not bridge.is_running()
    assert set(Path("/dev/shm").glob("*wavefive*")) == shared_before


def test_an_exam_outlives_a_closed_stderr_and_a_full_stdout_is_named(spawn):
    process = spawn("record", "--protocol", "diagnostic", "--sim", "adult", "--sweeps", 9, "--json")
    process.stderr.close()
    assert json.loads(process.stdout.read())["exam"]["status"] == "complete"
    with Path("/dev/full").open("w") as full:
        process = spawn("exams", "--json", stdout=full)
    [line] = process.stderr.read().splitlines()
    assert (process.wait(), "No space left" in line) == (3, True)


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from edge_app.cli.main import wavefive\n"
        "wavefive(['--help'], standalone_mode=False)\n"
        "print({'numpy', 'pydantic', 'rich', 'textual'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "record" in out and out.endswith("set()\n")


def test_every_command_has_help(wavefive):
    from edge_app.cli.main import wavefive as group

    for name in group.list_commands(None):
        ran = wavefive(name, "--help")
        assert (ran.code, f"wavefive {name}" in ran.out) == (0, True)
