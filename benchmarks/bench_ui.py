"""The operator's screens: the real program on a pseudo-terminal, at 80 × 24."""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.figure import Figure
from benchmarks.terminal import Terminal
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Result
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.tui.scanner import PAUSE_S

# A deaf newborn keeps the screening running for as long as it is measured.
_PATIENT = ("--sim", "deaf", "--seed", "1")
_DEMO = ("demo", "--operator", "Kim")
_QUIET_S, _KEYS = 20, 20
_FEW, _MANY = 50, 50_000
_F2 = "\x1bOQ"


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _recording(Path(folder))
        yield from _history(Path(folder))


def _recording(folder: Path) -> Iterator[Figure]:
    started = time.perf_counter()
    with Terminal(folder / "screens", *_DEMO, *_PATIENT) as terminal:
        terminal.wait_for("Scan or type")
        first_s = time.perf_counter() - started
        terminal.press("B1\r", "Choose the test")
        terminal.idle(PAUSE_S)
        terminal.press("\r", "contact is good")
        terminal.press("\r", "Rejected")
        app = psutil.Process(terminal.process.pid)
        app.cpu_percent()
        terminal.idle(_QUIET_S)
        cpu_percent = app.cpu_percent()
        answers_ms, rng = [], random.Random(5)
        for _ in range(_KEYS):
            answers_ms.append(1000 * terminal.press(" ", "Paused"))
            terminal.idle(PAUSE_S)
            terminal.press(" ", "Recording. Keep")
            terminal.idle(rng.uniform(0.8, 1.2))
        terminal.press("s", "Next patient")
        terminal.idle(PAUSE_S)
        terminal.press("p", "Saved as")
        status = Path(f"/proc/{app.pid}/status").read_text()
        peak_mib = int(status.split("VmHWM:")[1].split()[0]) / 1024
    drawn = _last_exam(folder / "screens")
    bare = _without_screens(folder / "bare", drawn.seconds)
    yield Figure("From the command to the first screen", "simulated", f"{first_s:.1f} s")
    yield Figure(
        f"A key during a real-time screening: median and slowest of {_KEYS}",
        "simulated",
        f"{statistics.median(answers_ms):.0f} ms, {max(answers_ms):.0f} ms",
        "≤ 100 ms",
        max(answers_ms) <= 100,
    )
    yield Figure(
        f"Frames lost in {drawn.seconds:.0f} s at 16 kSPS, with the screens and without",
        "simulated",
        f"{drawn.lost_frames}, {bare.lost_frames}",
        "no more with",
        drawn.lost_frames <= bare.lost_frames,
    )
    what = "The app process in a real-time screening"
    yield Figure(what, "simulated", f"{cpu_percent:.0f} % of a core", "≤ 25 %", cpu_percent <= 25)
    yield Figure("Its peak memory", "simulated", f"{peak_mib:.0f} MiB", "≤ 200", peak_mib <= 200)


def _last_exam(folder: Path) -> Exam:
    with Store(folder) as store:
        return store.exams(limit=1)[0]


def _without_screens(folder: Path, seconds: float) -> Exam:
    arguments = ["record", "--protocol", "screen", "--ear", "right", "--realtime", *_PATIENT]
    subprocess.run(
        [sys.executable, "-m", "edge_app", *arguments, "--sweeps", str(round(seconds * 52))],
        env={"WAVEFIVE_DATA_DIR": str(folder)},
        capture_output=True,
        check=True,
    )
    return _last_exam(folder)


def _history(folder: Path) -> Iterator[Figure]:
    exam = _last_exam(folder / "screens")
    for count in (_FEW, _MANY):
        with Store(folder / str(count)) as store, store.transaction():
            for number in range(count):
                patient = Patient(f"P{number}", f"Baby {number}")
                copy = exam.model_copy(update={"id": f"exam-{number}", "patient": patient.id})
                store.save(Result(exam=copy), patient)
    opening_ms: dict[int, list[float]] = {_FEW: [], _MANY: []}
    with Terminal(folder / str(_FEW), *_DEMO) as few, Terminal(folder / str(_MANY), *_DEMO) as many:
        terminals = {_FEW: few, _MANY: many}
        for terminal in terminals.values():
            terminal.wait_for("Scan or type")
            terminal.idle(2)
        # In turn, so that whatever else the machine does falls on both.
        for _ in range(15):
            for count, terminal in terminals.items():
                opening_ms[count].append(1000 * terminal.press(_F2, f"Baby {count - 1}"))
                terminal.press(_F2, "Scan or type")
                terminal.idle(0.1)
        many.press(_F2, f"Baby {_MANY - 1}")
        search_ms = 1000 * many.press("~", "No exam matches")
    few_ms, many_ms = map(statistics.median, opening_ms.values())
    yield Figure(
        f"Opening the history: {_MANY:,} exams against {_FEW}",
        "simulated",
        f"{many_ms / few_ms:.2f} × ({many_ms:.0f} ms, {few_ms:.0f} ms)",
        "≤ 2 ×",
        many_ms <= 2 * few_ms,
    )
    yield Figure(f"A search through all {_MANY:,}", "simulated", f"{search_ms:.0f} ms")
