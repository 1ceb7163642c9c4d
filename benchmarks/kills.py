"""Kills a running exam, and compares what the store then holds with what the exam had reported."""

import multiprocessing
import os
import signal
import sqlite3
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import psutil

from edge_app.exam import events
from edge_app.exam.protocol import Protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.store.database import FILE_NAME
from edge_app.store.store import Store
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

_RATE_HZ = 37.1
# Far more steps than any kill waits for.
_STEPS = 100


class Aftermath(NamedTuple):
    """`faults` is empty if nothing was lost. `missing_s` is of the step that was running."""

    finished_steps: int
    missing_s: float
    faults: list[str]


def kill_an_exam(
    folder: Path, *, step_s: float, after_steps: int, wait_s: float, realtime: bool = False
) -> Aftermath:
    """SIGKILL comes `wait_s` after `after_steps` steps have finished."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    ours, theirs = context.Pipe(duplex=False)
    exam = context.Process(target=_record, args=(folder, step_s, realtime, theirs))
    exam.start()
    theirs.close()
    exam_id, finished, running_sweeps = ours.recv(), [], 0
    bridges = psutil.Process(exam.pid).children()
    deadline = float("inf")
    try:
        while time.monotonic() < deadline:
            if len(finished) >= 2 * after_steps:
                deadline = min(deadline, time.monotonic() + wait_s)
            if ours.poll(0.002):
                finished, running_sweeps = _told(ours.recv(), finished)
    finally:
        os.kill(exam.pid, signal.SIGKILL)
        exam.join()
    with ours, suppress(EOFError, OSError):
        while True:
            finished, running_sweeps = _told(ours.recv(), finished)
    aftermath = _examine(folder, exam_id, finished, running_sweeps)
    if not _all_end(bridges):
        aftermath.faults.append("the bridge process went on playing")
    return aftermath


def _record(folder: Path, step_s: float, realtime: bool, pipe: Connection) -> None:
    def tell(event: events.Event) -> None:
        match event:
            case events.Started(exam_id=exam_id):
                pipe.send(exam_id)
            case events.Progress(traces=[trace, *_]):
                pipe.send(trace.sweeps)
            case events.StepFinished(result=result):
                pipe.send([_essence(trace) for trace in result.traces])

    protocol = Protocol.model_validate(
        {
            "name": "kills",
            "sweeps": round(step_s * _RATE_HZ),
            "stimulus": {"level_db": 70, "rate_hz": _RATE_HZ},
            "steps": [{"name": f"step {number}"} for number in range(_STEPS)],
        }
    )
    with Unit(Simulation(realtime=realtime), folder=folder, sample_rate_hz=8000) as unit:
        run_exam(unit, Request(protocol, ear="right", keep_sweeps=True), tell)


def _essence(trace) -> tuple:
    return trace.name, trace.sweeps, trace.rejected, hash(tuple(trace.curve.uv))


def _told(message: int | list, finished: list) -> tuple[list, int]:
    return (finished, message) if isinstance(message, int) else (message, 0)


def _examine(folder: Path, exam_id: str, finished: list, running_sweeps: int) -> Aftermath:
    with Store(folder) as store:
        result = store.load(exam_id)
        kept = [store.sweeps.count(exam_id, position) for position in range(len(result.traces))]
        waiting = [row.exam_id for row in store.outbox.waiting()]
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        [(integrity,)] = database.execute("PRAGMA integrity_check").fetchall()
    whole, running = result.traces[: len(finished)], result.traces[len(finished) :]
    checks = {
        "the database is damaged": integrity == "ok",
        "a finished step is lost or changed": list(map(_essence, whole)) == finished,
        "the exam is not marked as interrupted": result.exam.status == "interrupted",
        "the kept sweeps do not match the averages": kept == [t.sweeps for t in result.traces],
        "the exam is not waiting for upload": exam_id in waiting,
    }
    missing = max(running_sweeps - (running[0].sweeps if running else 0), 0)
    faults = [fault for fault, holds in checks.items() if not holds]
    return Aftermath(len(finished) // 2, missing / _RATE_HZ, faults)


def _all_end(processes: list[psutil.Process]) -> bool:
    def running(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + 20
    while any(map(running, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(running, processes))
