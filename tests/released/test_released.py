"""What a release offered, every later one offers. The JSON files are frozen: add, never change."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import PARTS

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# A default that no result depends on, and that cost frames: under 10 MHz the kernel sleeps on SPI.
CORRECTED = {"settings.board.spi_speed_hz defaults to 4000000"}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_gone(part):
    released = {line for path in RELEASES for line in json.loads(path.read_text())[part]}
    assert released
    assert sorted(released - CORRECTED - set(PARTS[part]())) == []


@pytest.mark.parametrize(
    "launcher", [["-m", "edge_app"], ["-c", "from edge_app.cli.main import main; main()"]]
)
def test_an_installed_launcher_still_starts(launcher):
    done = subprocess.run([sys.executable, *launcher, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout[:8]) == (0, "wavefive")
