"""A fleet on loopback, from the real scripts and commands. The tests use it too."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
import uuid
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import numpy as np

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Curve, Result, Screen, TraceResult, Wave
from edge_app.store.database import now
from edge_app.store.store import Store

SCRIPTS = Path(__file__).parents[1] / "deploy" / "fleet"
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
WAVEFIVE = Path(sys.executable).with_name("wavefive")


def wait_until(condition, what, timeout_s=60.0):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {timeout_s:g} s for {what}.")
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Rig:
    """With `tls`, the broker is the one that setup-server.sh configures; otherwise it is open."""

    def __init__(self, folder, *, tls):
        self.folder, self.tls, self.port = folder, tls, free_port()
        self.server, self.db = folder / "server", folder / "fleet.sqlite"
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.running = {}
        self._conf = self.server / "broker" / "mosquitto.conf"
        if tls:
            self.script("setup-server.sh", "127.0.0.1", "--bind", "127.0.0.1", "--port", self.port)
        else:
            self._conf.parent.mkdir(parents=True)
            self._conf.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in list(self.running):
            self.kill(name)

    def script(self, name, *arguments, check=True):
        command = [SCRIPTS / name, *map(str, arguments), "--dir", self.server]
        return subprocess.run(command, check=check, capture_output=True, text=True)

    def enrol(self, unit, data_folder):
        self.script("enrol-unit.sh", unit)
        shutil.copytree(self.server / "units" / unit, data_folder, dirs_exist_ok=True)
        return data_folder

    def start_broker(self):
        self._start("broker", [MOSQUITTO, "-c", self._conf])
        wait_until(lambda: " running" in self.log("broker"), "the broker")

    def start_collector(self, *, wait=True):
        certs = ["--certs", self.server / "collector"] if self.tls else []
        command = [WAVEFIVE, "collector", "--broker", self.url, "--db", self.db, *certs]
        self._start("collector", command)
        if wait:
            wait_until(lambda: "Connected" in self.log("collector"), "the collector")

    def start_sender(self, data_folder):
        self._start("sender", [WAVEFIVE, "sync", "--broker", self.url], data_folder)

    def kill(self, name):
        with self.running.pop(name) as process:
            process.kill()

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def rows(self, sql, *values):
        with closing(sqlite3.connect(self.db, timeout=20)) as db:
            return db.execute(sql, values).fetchall()

    def count(self):
        with suppress(sqlite3.OperationalError):
            return self.rows("SELECT count(*) FROM exams")[0][0]
        return 0

    def _start(self, name, command, data_folder=None):
        env = os.environ | {"WAVEFIVE_DATA_DIR": str(data_folder or self.server)}
        with (self.folder / f"{name}.log").open("w") as log:
            self.running[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env
            )


def screening(patient="P1", left="pass", right="pass", **changes):
    """A made-up screening of the size that a unit stores at 16 kSPS. An ear may be None."""
    outcomes = {ear: found for ear, found in (("left", left), ("right", right)) if found}
    exam = {"id": str(uuid.uuid4()), "patient": patient, "protocol": "screen", "started_at": now()}
    exam |= {"status": "complete", "simulated": False, "calibrated": True, "seconds": 60.0}
    exam |= {"outcomes": outcomes, "settings": {"protocol": {"goal": "screen"}}}
    traces = [_trace(ear, side, outcomes[ear]) for ear in outcomes for side in ("left", "right")]
    return Result(exam=Exam(**exam | changes), traces=traces)


def fill(data_folder, results):
    with Store(data_folder) as store, store.transaction():
        for result in results:
            store.save(result)
    return [result.exam.id for result in results]


@cache
def _trace(ear, side, outcome):
    time_ms = np.arange(241) / 16
    uv = np.random.default_rng(1).normal(0, 0.02, 241) + 0.2 * np.exp(-((time_ms - 8) ** 2))
    screen = Screen(outcome=outcome, reason="Made up.", sweeps_used=1500, seconds=30.0)
    return TraceResult(
        name=f"{ear} {'ipsi' if ear == side else 'contra'}",
        ear=ear,
        side=side,
        level_db=35.0,
        sample_rate_hz=16000.0,
        sweeps=1500,
        response={"pass": "present", "refer": "absent", "incomplete": "inconclusive"}[outcome],
        waves={"I": None, "III": None, "V": Wave(latency_ms=8.0, amplitude_uv=0.2)},
        screen=screen if ear == side else None,
        curve=Curve(time_ms=time_ms.tolist(), uv=uv.tolist()),
        halves_uv=(uv.tolist(), uv.tolist()),
    )
