import os
import subprocess

import httpx
import psutil

from benchmarks.fleet_rig import MOSQUITTO, SCRIPTS, WAVEFIVE, wait_until


def test_the_demo_runs_three_units_on_loopback_and_leaves_nothing_behind(need, tmp_path):
    need(MOSQUITTO, "Mosquitto is missing. Run: sudo apt-get install mosquitto")
    env = os.environ | {"PATH": f"{WAVEFIVE.parent}:{os.environ['PATH']}", "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [SCRIPTS / "demo.sh"], stdout=subprocess.PIPE, text=True, env=env
    ) as demo:
        try:
            address = next(line for line in demo.stdout if "http://" in line).split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                wait_until(lambda: client.get("/").text.count("<td>online") == 3, "the units", 120)
            parts = psutil.Process(demo.pid).children(recursive=True)
            pids = {part.pid for part in parts}
            sockets = [each for each in psutil.net_connections() if each.pid in pids]
        finally:
            demo.terminate()

    assert demo.returncode == 0
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"] * 2

    def alive():
        processes = psutil.process_iter(["status"])
        return [p for p in processes if p.pid in pids and p.info["status"] != "zombie"]

    wait_until(lambda: not alive(), "every part to end")
    assert not list(tmp_path.glob("tmp.*"))
