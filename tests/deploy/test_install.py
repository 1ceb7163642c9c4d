"""The installer, only ever with a scratch --root or --dry-run."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from edge_app.settings import load_settings
from edge_app.store.store import Store

PROJECT = Path(__file__).parents[2]
PARTS = ("deploy", "docs", "edge_app", "firmware_bridge", "stimuli", "systemd", "wavefive_errors")
SYSTEM_TOOLS = ("apt-get", "systemctl", "systemd-sysusers", "udevadm", "chown", "python3")


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "a checkout"
    for part in PARTS:
        shutil.copytree(PROJECT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("README.md", "constraints.txt", "pyproject.toml"):
        shutil.copy(PROJECT / name, folder)
    return folder


@pytest.fixture
def root(tmp_path):
    return tmp_path / "sd card"


@pytest.fixture
def install(source, tmp_path):
    """Fails the test if the installer calls any tool that changes the machine."""
    traps = tmp_path / "traps"
    traps.mkdir()
    for tool in SYSTEM_TOOLS:
        (traps / tool).write_text(f'#!/bin/sh\ntouch "{traps}/{tool}.called"\nexit 1\n')
        (traps / tool).chmod(0o755)

    def run(*options, code=0, script=source / "deploy/install.sh"):
        environment = os.environ | {"PATH": f"{traps}:{os.environ['PATH']}"}
        done = subprocess.run([script, *options], env=environment, capture_output=True, text=True)
        assert (done.returncode, list(traps.glob("*.called"))) == (code, []), done.stderr
        return done.stdout + done.stderr

    return run


def tree(root):
    def content(path):
        return path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes()

    return {path: (path.lstat().st_mode, content(path)) for path in root.rglob("*")}


@pytest.mark.parametrize(
    ("role", "services"), [("unit", {"ui", "sync"}), ("server", {"collector", "dashboard"})]
)
def test_run_twice_it_gives_the_same_tree(install, root, role, services):
    install("--root", root, "--role", role)
    first = tree(root)
    install("--root", root, "--role", role)
    installed = root / "opt/wavefive/current/source/deploy/install.sh"
    install(f"--root={root}", f"--role={role}", script=installed)
    assert tree(root) == first
    enabled = (root / "etc/systemd/system/multi-user.target.wants").iterdir()
    assert {link.stem.removeprefix("wavefive-") for link in enabled if link.exists()} == services


def test_an_upgrade_keeps_the_data_the_dac_and_the_last_version(install, source, root):
    config, data = root / "boot/firmware/config.txt", root / "var/lib/wavefive"
    config.parent.mkdir(parents=True)
    config.write_text("dtparam=audio=on\n[pi5]\narm_boost=1")
    install("--root", root, "--dac", "iqaudio-dacplus")
    assert load_settings(data).board.sound_card == "IQaudIODAC"
    Store(data).close()
    (data / "settings.toml").write_text("[board]\nmains_hz = 60\n")
    kept = tree(data)
    for version in "123":
        (source / "edge_app/version.py").write_text(version)
        install("--root", root)
    assert tree(data) == kept
    opt = root / "opt/wavefive"
    versions = [
        (opt / n / "source/edge_app/version.py").read_text() for n in ("previous", "current")
    ]
    assert (versions, len(list((opt / "releases").iterdir()))) == (["2", "3"], 2)
    lines = ["dtparam=audio=on", "[pi5]", "arm_boost=1", "[all]", "include wavefive.txt"]
    assert [line for line in config.read_text().splitlines() if line] == lines
    assert "dtoverlay=iqaudio-dacplus\n" in config.with_name("wavefive.txt").read_text()


@pytest.mark.parametrize(("build", "board"), [("hackeeg", "hackeeg"), ("spi", "pi5")])
def test_a_first_install_has_the_settings_of_the_build_that_is_emulated(
    install, root, build, board
):
    install("--root", root, "--build", build)
    wiring = load_settings(root / "var/lib/wavefive").board.wiring()
    assert wiring == wiring.on(board)
    rules = (root / "etc/udev/rules.d/70-wavefive.rules").read_text()
    assert f'SYMLINK+="{wiring.serial_port.removeprefix("/dev/")}"' in rules
    for again in ("hackeeg", "spi"):
        told = "settings were kept" in install("--root", root, "--build", again)
        assert told == (again != build)


def test_an_upgrade_does_not_cut_an_exam_short(install, root):
    install("--root", root)
    with Store(root / "var/lib/wavefive") as store:
        with store.outbox.held_back("exam"):
            assert "An exam is running" in install("--root", root)
        assert "An exam is running" not in install("--root", root)


def test_dry_run_tells_and_changes_nothing(install, root):
    assert "wavefive-ui.service" in install("--root", root, "--dry-run")
    assert not root.exists()
    assert "Would run: apt-get install" in install("--dry-run")


def test_a_link_out_of_the_root_is_not_followed(install, root, tmp_path):
    root.mkdir()
    (tmp_path / "outside").mkdir()
    (root / "etc").symlink_to(tmp_path / "outside")
    assert "leads out of" in install("--root", root, code=2)
    assert not list((tmp_path / "outside").iterdir())


@pytest.mark.parametrize(
    "options", [("--root", ""), ("--root",), ("--dac", "x"), ("--build", "x"), ("--rot", "x")]
)
def test_a_slip_in_the_options_installs_nothing(install, options):
    assert install("--dry-run", *options, code=2).startswith("Error: ")
