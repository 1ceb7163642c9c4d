"""Whole exams: latency through the chain, speed, memory and CPU."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.figure import Figure
from benchmarks.memory import peak_mib
from benchmarks.recordings import DATA, read_traces
from benchmarks.virtual import examine
from edge_app.analysis.analyzer import analyze
from firmware_bridge.simulation import Simulation

# So that 400 sweeps are enough for noise not to decide the latency.
WAVEFORM_SCALE = 30


class Cost(NamedTuple):
    recorded_s: float
    wall_s: float
    app_mib: float
    bridge_mib: float
    app_cpu_s: list[tuple[float, float]]


def run():
    yield chain_latency()
    short, long = (
        record(f"diagnostic --sim adult --keep-sweeps --sweeps {n}") for n in (500, 5000)
    )
    speed = long.recorded_s / long.wall_s
    what = "An exam at 16 kSPS, start-up included"
    yield Figure(what, "simulated", f"{speed:.1f} × real time", "≥ 5 ×", speed >= 5)
    text = f"app {long.app_mib:.0f} MiB, bridge {long.bridge_mib:.0f} MiB"
    met = max(long.app_mib, long.bridge_mib) <= 200
    yield Figure("Peak memory", "simulated", text, "≤ 200 MiB each", met)
    more_mib = long.app_mib + long.bridge_mib - short.app_mib - short.bridge_mib
    what = "Ten times the sweeps, all kept"
    yield Figure(what, "simulated", f"{more_mib:+.1f} MiB", "< 5 MiB", more_mib < 5)

    share = core_share("screen --sim deaf --realtime --sweeps 2500")
    what = "A real-time screening of both ears at 16 kSPS without the UI"
    yield Figure(what, "simulated", f"{share:.1%} of a core", "≤ 15 %", share <= 0.15)
    short, long = (record(f"screen --sim restless --sweeps {n}", ear="both") for n in (600, 6000))
    more_mib = long.app_mib - short.app_mib
    yield Figure(
        "  ten times as long", "simulated", f"{more_mib:+.1f} MiB", "< 5 MiB", more_mib < 5
    )
    yield from eight_trains()


def eight_trains():
    # So noisy that all eight stay at their first level, and end together.
    options = "audiogram --sim restless --sweeps"
    share = core_share(f"{options} 2500 --realtime")
    what = "Eight trains in real time at 16 kSPS without the UI"
    yield Figure(what, "simulated", f"{share:.1%} of a core", "< 40 %", share < 0.4)
    short, long = (record(f"{options} {n}", ear="both") for n in (500, 5000))
    more_mib = long.app_mib - short.app_mib
    text = f"{more_mib:+.1f} MiB, to {long.app_mib:.0f}"
    yield Figure("  ten times as long", "simulated", text, "< 5 MiB", more_mib < 5)


def core_share(options):
    """In the middle of the run, so that it is the exam and not the imports."""
    cpu = record(options, ear="both").app_cpu_s
    (start_s, used_s), (end_s, then_s) = cpu[len(cpu) // 4], cpu[-len(cpu) // 10]
    return (then_s - used_s) / (end_s - start_s)


def chain_latency():
    [sent] = read_traces(DATA / "human-click" / "P6-60dB-pooled.csv")
    sent_ms, errors_ms = analyze([sent]).traces[0].waves["V"].latency_ms, []
    for rate_hz in (16_000, 8000):
        for faults in ([], ["clock-drift"], ["dropped-frames"], ["audio-underrun"]):
            waveform = (sent.time_ms, WAVEFORM_SCALE * sent.uv)
            simulation = Simulation("adult", len(errors_ms), frozenset(faults), waveform)
            trace = examine("diagnostic", simulation, rate_hz, sweeps=400)
            errors_ms.append(trace.waves["V"].latency_ms - sent_ms)
    return Figure(
        "A real wave V through the chain: 2 rates, 3 faults",
        "real + simulated",
        f"{min(errors_ms):+.2f} to {max(errors_ms):+.2f} ms",
        "within 0.1 ms",
        max(map(abs, errors_ms)) <= 0.1,
    )


def record(options, ear="left"):
    command = [Path(sys.executable).with_name("wavefive"), "record", "--protocol", *options.split()]
    peaks_mib, cpu_s, started = {}, [], time.monotonic()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as out:
        app = psutil.Popen(
            [*command, "--seed", "1", "--ear", ear, "--json"],
            env=os.environ | {"WAVEFIVE_DATA_DIR": folder},
            stdout=out,
            stderr=subprocess.DEVNULL,
        )
        while app.poll() is None:
            with suppress(psutil.Error, OSError, IndexError):
                for process in (app, *app.children()):
                    peaks_mib[process is app] = peak_mib(process.pid)
                cpu_s.append((time.monotonic(), sum(app.cpu_times()[:2])))
            time.sleep(0.1)
        out.seek(0)
        recorded_s = json.load(out)["exam"]["seconds"]
    return Cost(recorded_s, time.monotonic() - started, peaks_mib[True], peaks_mib[False], cpu_s)
