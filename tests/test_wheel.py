"""The wheel, installed with no extras into a clean environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

PROJECT = Path(__file__).parents[1]
PACKAGES = ("wavefive_errors", "stimuli", "firmware_bridge", "edge_app")
UV = shutil.which("uv", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


def test_the_installed_wheel_records_analyses_and_reports(tmp_path, need):
    need(UV, "uv is missing. `make test` installs it.")
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, code=0):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return done

    run(UV, "build", "--wheel", "--python", sys.executable, "--out-dir", ".", PROJECT)
    [wheel] = tmp_path.glob("*.whl")
    sources = {
        str(path.relative_to(PROJECT))
        for package in PACKAGES
        for path in (PROJECT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert "edge_app/py.typed" in sources
    assert sources <= set(zipfile.ZipFile(wheel).namelist())

    run(UV, "venv", "--python", sys.executable, "clean")
    run(UV, "pip", "install", "--python", "clean", "-c", PROJECT / "constraints.txt", wheel)
    wavefive = tmp_path / "clean" / "bin" / "wavefive"
    demo = run(wavefive, "demo", "--sim", "newborn", "--seed", "12", "--json")
    exam_id = json.loads(demo.stdout)["exam"]["id"]
    run(wavefive, "record", "--protocol", "barajas", "--sim", "adult", "--sweeps", "5")
    run(wavefive, "export", exam_id, "-o", "exam.csv")
    assert "PASS" in run(wavefive, "analyze", "exam.csv").stdout
    run(wavefive, "export", exam_id, "-o", "exam.pdf")
    assert (tmp_path / "exam.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "fleet.db").touch()
    assert "wavefive[server]" in run(wavefive, "dashboard", "--db", "fleet.db", code=2).stderr
