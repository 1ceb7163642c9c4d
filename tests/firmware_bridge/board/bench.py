"""Puts stand-ins for the Pi's four libraries in the bridge's way, wired to the emulated board."""

import json
import os
from pathlib import Path

import pytest

STAND_INS = Path(__file__).parent / "standins"


class Bench:
    def __init__(self, folder, data_dir):
        self.folder, self._data_dir = folder, data_dir
        folder.mkdir()
        self.environment = {
            "WAVEFIVE_TEST_BENCH": str(folder),
            "PYTHONPATH": os.pathsep.join([str(STAND_INS), os.environ.get("PYTHONPATH", "")]),
        }
        self.build()

    def build(self, *quirks, wiring=None, **simulation):
        """How the board really is. `settings` is what the unit is told."""
        setup = {"quirks": quirks, "wiring": wiring or {}, "simulation": {"seed": 1} | simulation}
        (self.folder / "setup.json").write_text(json.dumps(setup, default=list))

    def settings(self, **board):
        self._data_dir.mkdir(exist_ok=True)
        lines = [f"{key} = {json.dumps(value)}" for key, value in board.items()]
        (self._data_dir / "settings.toml").write_text("\n".join(["[board]", *lines]))

    def events(self, name):
        path = self.folder / "events.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [event for event in map(json.loads, lines) if event["event"] == name]


@pytest.fixture(name="bench")
def bench_fixture(tmp_path, data_dir, monkeypatch):
    bench = Bench(tmp_path / "bench", data_dir)
    for name, value in bench.environment.items():
        monkeypatch.setenv(name, value)
    return bench
