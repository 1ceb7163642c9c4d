"""Timing of the onsets, what lost frames do to wave V, and how soon a kill stops the sound."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.bridge_truth import observe
from benchmarks.figure import Figure
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.unit.unit import Unit
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.simulation import Simulation

_TIME_MS = np.arange(0, 12, 0.02)
# Waves I, III and V at ten times their usual size, so that noise does not decide the latency.
_RESPONSE_UV = sum(
    uv * np.exp(-0.5 * ((_TIME_MS - at_ms) / sd_ms) ** 2)
    for uv, at_ms, sd_ms in ((2, 1.6, 0.17), (2, 3.7, 0.22), (3.5, 5.6, 0.28), (-2, 6.9, 0.5))
)
LARGE_RESPONSE = (_TIME_MS, _RESPONSE_UV)


def wave_v_ms(
    folder: Path, rate_hz: int, *, burst: int | None, sweeps: int = 300, seed: int = 1
) -> tuple[float, float]:
    """Wave V's latency and the share of frames lost. `burst=None` loses none."""
    simulation = Simulation(
        seed=seed,
        faults=frozenset({"dropped-frames"} if burst else ()),
        waveform=LARGE_RESPONSE,
        frame_loss_burst=burst or 1,
    )
    with Unit(simulation, folder=folder, sample_rate_hz=rate_hz) as unit:
        result = run_exam(unit, Request(load_protocol("diagnostic"), ear="left", sweeps=sweeps))
    lost_share = result.exam.lost_frames / (result.exam.seconds * rate_hz)
    return result.traces[0].waves["V"].latency_ms, lost_share


def _bridge_outlives_app_s(folder: str) -> float:
    """The bridge shares the app's stderr, so that pipe ends when both have gone."""
    command = [Path(sys.executable).with_name("wavefive"), "record", "--protocol", "diagnostic"]
    with subprocess.Popen(
        [*command, "--sim", "adult", "--realtime"],
        stderr=subprocess.PIPE,
        env=os.environ | {"WAVEFIVE_DATA_DIR": folder},
    ) as app:
        next(line for line in app.stderr if line.startswith(b"Step 1"))
        time.sleep(1)
        app.kill()
        killed = time.monotonic()
        app.stderr.read()
        return time.monotonic() - killed


def run() -> Iterator[Figure]:
    # The first seed's clock is slow, and the second's fast.
    for rate_hz, seed in ((16000, 1), (8000, 4)):
        config = BridgeConfig(simulation=Simulation(seed=seed, faults=frozenset({"clock-drift"})))
        [step] = plan(Request(load_protocol("kallstrand")), config)
        seconds = (step.sweeps * step.train.interval_ms / 1000 + 0.2) * 1.005
        seen = observe(config, Run(rate_hz, train=step.train), seconds, keep_blocks=False)
        worst_us = np.abs(seen.errors_us).max()
        clock_error = 1e9 / seen.board.chip.period_ns / rate_hz - 1
        yield Figure(
            f"Worst onset of a kallstrand run, {rate_hz} SPS {clock_error:+.1%}",
            "simulated",
            f"{worst_us:.1f} µs; {len(seen.errors_us)} of {len(seen.onsets)} found",
            "10 µs",
            bool(worst_us <= 10 and len(seen.errors_us) >= step.sweeps),
        )

    with tempfile.TemporaryDirectory() as folder:
        worst_s = max(_bridge_outlives_app_s(folder) for _ in range(3))
        what = "From killing the app to the bridge's exit, worst of 3"
        yield Figure(what, "simulated", f"{worst_s:.2f} s", "0.5 s", worst_s < 0.5)
        for rate_hz in (16000, 8000):
            without_ms, _ = wave_v_ms(Path(folder), rate_hz, burst=None, sweeps=1000)
            for burst, how in ((1, "singly"), (16, "in bursts of 16")):
                with_ms, lost = wave_v_ms(Path(folder), rate_hz, burst=burst, sweeps=1000)
                yield Figure(
                    f"Shift of wave V, {lost:.2%} of frames lost {how}, {rate_hz} SPS",
                    "simulated",
                    f"{abs(with_ms - without_ms):.2f} ms",
                    "under 0.05 ms",
                    abs(with_ms - without_ms) < 0.05,
                )
