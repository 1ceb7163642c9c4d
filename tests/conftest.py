import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# Before NumPy loads: the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from benchmarks.recordings import DATA

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def need():
    """Skips a test whose prerequisite is missing. In CI, that is a failure."""

    def check(available, reason):
        if not available:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def real_data(need):
    need(DATA.is_dir(), f"The real recordings are not at {DATA}; set WAVEFIVE_RECORDINGS.")
    return DATA


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    folder = tmp_path / "unit"
    monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(folder))
    return folder


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in the JSON"))


@pytest.fixture
def wavefive(monkeypatch, capsys):
    """Runs the command in this process, which saves importing SciPy each time."""
    from edge_app.cli.main import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wavefive", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    """Starts the command as a process of its own, for signals and kills."""
    started = []

    def start(*arguments, **options):
        command = [Path(sys.executable).with_name("wavefive"), *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, text=True, **(pipes | options)))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
