"""The self-test, screenings and impedances on each emulated board, and the cost of lost frames."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from unittest.mock import patch

from benchmarks.bench_bridge import LARGE_RESPONSE
from benchmarks.bridge_truth import in_this_process
from benchmarks.figure import Figure
from benchmarks.virtual import examine
from edge_app.unit.selftest.runner import run_selftest
from firmware_bridge.config import BridgeConfig
from firmware_bridge.host.impedance import measure_kohm
from firmware_bridge.sim.scene import Scene
from firmware_bridge.simulation import SimBoard, Simulation

_RATES_HZ: dict[SimBoard, int] = {"pi4": 8000, "pi5": 8000, "hackeeg": 16000}
_SEEDS = range(3000, 3005)
_KOHM = (1.0, 5.0, 9.0, 50.0)


def _selftest(board: SimBoard) -> Figure:
    with tempfile.TemporaryDirectory() as data, patch.dict(os.environ, WAVEFIVE_DATA_DIR=data):
        tests = [run_selftest(Simulation(seed=seed, board=board)) for seed in _SEEDS]
    held = Counter(test.held_rate_hz for test in tests if not test.failures)
    losses = next(check.measured for check in tests[0].checks if check.name == "lost frames")
    return Figure(
        f"{board}: the self-test",
        "simulated",
        f"{held[_RATES_HZ[board]]} of {len(tests)} pass at that rate; lost {losses}",
        f"{_RATES_HZ[board]} SPS",
        held[_RATES_HZ[board]] == len(tests),
    )


def _screenings(board: SimBoard) -> Iterator[Figure]:
    for patient, right, seeds in (("newborn", "pass", _SEEDS), ("deaf", "refer", _SEEDS[:2])):
        outcomes = [
            examine("screen", Simulation(patient, seed, board=board), None).screen.outcome
            for seed in seeds
        ]
        measured = ", ".join(f"{n} {outcome.upper()}" for outcome, n in Counter(outcomes).items())
        what = f"{board}: screening, {patient}"
        yield Figure(what, "simulated", measured, right.upper(), set(outcomes) == {right})


def _impedances(board: SimBoard) -> Figure:
    true, errors = {"ground": 2.0}, []
    with patch.object(Scene, "electrodes_kohm", lambda _: true):
        for patient, seed in ((kind, seed) for kind in ("newborn", "adult") for seed in _SEEDS):
            config = BridgeConfig(simulation=Simulation(patient, seed, board=board))
            with in_this_process(config) as bridge:
                for turn in range(len(_KOHM)):
                    true.update(zip(("vertex", "left", "right"), (_KOHM * 2)[turn:], strict=False))
                    errors += [
                        abs(kohm / true[at] - 1) for at, kohm in measure_kohm(bridge).items()
                    ]
    worst = max(errors)
    measured = f"worst of {len(errors)}: {worst:.0%}"
    return Figure(f"{board}: 1, 5, 9 and 50 kΩ", "simulated", measured, "10 %", worst <= 0.1)


def _lost_frames(board: SimBoard, rate_hz: int) -> Iterator[Figure]:
    steady = Simulation(seed=_SEEDS[0], waveform=LARGE_RESPONSE, board=board)
    losing = replace(
        steady, faults=frozenset({"dropped-frames"}), frame_loss=0.02, frame_loss_burst=1
    )
    whole, lossy = (examine("diagnostic", each, rate_hz, sweeps=1000) for each in (steady, losing))
    what = f"{board}: 2 % of frames lost singly at {rate_hz} SPS"
    kept = lossy.sweeps / (lossy.sweeps + lossy.rejected)
    yield Figure(f"{what}: sweeps kept", "simulated", f"{kept:.1%}", "95 %", kept >= 0.95)
    shift_ms = abs(lossy.waves["V"].latency_ms - whole.waves["V"].latency_ms)
    yield Figure(
        f"{what}: shift of wave V", "simulated", f"{shift_ms:.2f} ms", "0.05 ms", shift_ms < 0.05
    )


def run() -> Iterator[Figure]:
    yield _impedances("ideal")
    for board in _RATES_HZ:
        yield _selftest(board)
        yield from _screenings(board)
        yield _impedances(board)
    for board, rate_hz in (("ideal", 16000), ("ideal", 8000), *_RATES_HZ.items()):
        yield from _lost_frames(board, rate_hz)
