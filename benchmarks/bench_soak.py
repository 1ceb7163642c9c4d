"""Eight simulated hours of exams in one process."""

import itertools
import os
import tempfile
from pathlib import Path

import psutil

from benchmarks.figure import Figure
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

HOURS = 8
# The lowest rate, since the simulator's time goes by the frame and leaks go by the exam.
SAMPLE_RATE_HZ = 4000
DAY = (
    ("screen", "newborn", [], {}),
    ("diagnostic", "adult", ["dropped-frames"], {"keep_sweeps": True}),
    ("screen", "newborn", ["lead-off", "chip-reset"], {}),
    ("kallstrand", "adult", ["audio-underrun"], {}),
    ("screen", "deaf", [], {"ear": "left"}),
    ("bywater", "adult", [], {}),
)


def held():
    process = psutil.Process()
    maps = Path(f"/proc/{os.getpid()}/maps").read_text()
    counts = {
        "files": process.num_fds(),
        "threads": process.num_threads(),
        "children": len(process.children()),
        "shared mappings": maps.count("memfd:") + maps.count("/dev/shm/"),
    }
    return process.memory_info().rss / 2**20, counts


def run():
    recorded_h, after_first_hour = 0.0, []
    with tempfile.TemporaryDirectory() as folder:
        for exams, (protocol, patient, faults, choices) in enumerate(itertools.cycle(DAY), 1):
            simulation = Simulation(patient, exams, frozenset(faults))
            with Unit(simulation, folder=Path(folder), sample_rate_hz=SAMPLE_RATE_HZ) as unit:
                result = run_exam(unit, Request(load_protocol(protocol), **choices))
            recorded_h += result.exam.seconds / 3600
            if recorded_h >= 1:
                after_first_hour.append(held())
            if recorded_h >= HOURS:
                break
    (first_mib, first), (last_mib, last) = after_first_hour[0], after_first_hour[-1]
    text = f"{first_mib:.0f} MiB after 1 hour, {last_mib:.0f} MiB after {recorded_h:.1f}"
    yield Figure(f"Memory over {exams} exams", "simulated", text, "flat", last_mib - first_mib < 5)
    text = ", ".join(f"{name} {first[name]} → {last[name]}" for name in first)
    yield Figure("  and", "simulated", text, "flat", first == last)
