import shutil
import subprocess
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
SERVICES = ("ui", "sync", "collector", "dashboard")


def unit_file(name):
    return PROJECT / "systemd" / f"wavefive-{name}.service"


def settings(name):
    return dict(
        line.split("=", 1) for line in unit_file(name).read_text().splitlines() if "=" in line
    )


def check(need, *command):
    need(shutil.which(command[0]), f"{command[0]} is not installed.")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", SERVICES)
def test_service_is_valid_and_scores_under_5(need, name):
    check(need, "systemd-analyze", "verify", "--recursive-errors=no", unit_file(name))
    check(need, "systemd-analyze", "security", "--offline=true", "--threshold=49", unit_file(name))


@pytest.mark.parametrize("name", ["sync", "collector", "dashboard"])
def test_unattended_service_is_watched_and_its_command_exists(wavefive, name):
    unit = settings(name)
    assert (unit["Type"], unit["Restart"]) == ("notify", "always")
    assert int(unit["WatchdogSec"]) > 0
    arguments = [word for word in unit["ExecStart"].split()[2:] if not word.startswith("$")]
    assert wavefive(*arguments, "--help").code == 0


def test_the_installer_makes_each_services_user_and_groups(need, tmp_path):
    (tmp_path / "etc").mkdir()
    files = sorted(PROJECT.glob("deploy/files/users-*.conf"))
    check(need, "systemd-sysusers", f"--root={tmp_path}", *files)
    users, groups = (
        {line.split(":")[0] for line in (tmp_path / "etc" / table).read_text().splitlines()}
        for table in ("passwd", "group")
    )
    for unit in map(settings, SERVICES):
        assert unit["User"] in users - {"root"}
        assert set(unit.get("SupplementaryGroups", "").split()) <= groups


def test_scripts_pass_shellcheck(need):
    check(need, "shellcheck", *PROJECT.glob("deploy/*.sh"), PROJECT / "deploy/files/wavefive")
