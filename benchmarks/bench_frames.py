"""CPU time a frame: the direct path beside the first release's, and the serial path.

It needs gcc, the repository's history, and the Pi's libraries, which `make bench` installs.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.frames.serial_path import shares_of_a_core

_RELEASE = "7154c34"
_PROJECT = Path(__file__).parents[1]
_FRAMES = Path(__file__).parent / "frames"
_ROUNDS = 5


def _frame_cost(tree: Path, folder: Path, *, waits: bool) -> list[float]:
    path = (tree, Path(sys.prefix) / "peers", Path(np.__file__).parents[1])
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, path)),
        "LD_PRELOAD": str(folder / "devices.so"),
        "RPI_LGPIO_REVISION": "c04170",
        **({"EDGES_WAIT": "1"} if waits else {}),
    }
    # Without site-packages' hooks, which would put this version behind the first release.
    command = [sys.executable, "-S", _FRAMES / "direct.py"]
    return list(map(float, subprocess.check_output(command, env=environment, cwd=folder).split()))


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "-C", _PROJECT, "archive", _RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        build = ["gcc", "-O2", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", _FRAMES / "devices.c"]
        subprocess.run([*build, "-o", folder / "devices.so"], check=True)
        for waits, how in ((False, "a frame always ready"), (True, "asleep until each frame")):
            rounds = np.array(
                [
                    [_frame_cost(tree, folder, waits=waits) for tree in (_PROJECT, folder)]
                    for _ in range(_ROUNDS)
                ]
            )
            ratio = float(np.median(rounds[:, 0, 0] / rounds[:, 1, 0]))
            (now_us, now_calls), (then_us, then_calls) = np.median(rounds, axis=0)
            yield Figure(
                f"Direct path over {_RELEASE}'s, {how}",
                "simulated",
                f"{ratio:.2f} ×: {now_us:.1f} µs and {now_calls:.1f} system calls, "
                f"against {then_us:.1f} µs and {then_calls:.1f}",
                # Waking is this machine's scheduler, which no version can change.
                *(() if waits else ("0.6 ×", ratio <= 0.6)),
            )
    bridge, decoder = shares_of_a_core()
    yield Figure(
        "Serial path at 16 kSPS, of one core",
        "simulated",
        f"{bridge + decoder:.1%}: the bridge {bridge:.1%}, decoding {decoder:.1%}",
        "under 10 %",
        bridge + decoder < 0.1,
    )
