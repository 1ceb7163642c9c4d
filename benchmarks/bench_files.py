"""How quickly input past the limits is refused, and how cost grows with a file's size."""

import io
import subprocess
import sys
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figure import Figure
from benchmarks.recordings import read_traces
from edge_app.analysis.analyzer import analyze
from tests.formats import samples
from tests.formats.samples import UV, joined, npz, sample

# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import os, subprocess, sys
child = subprocess.Popen([sys.executable, "-m", "edge_app", "analyze", sys.argv[1]])
_, status, usage = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def run() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "file")
        yield from _refusals(path)
        yield from _growth(path)


def _refusals(path: Path) -> Iterator[Figure]:
    past_limits: dict[str, Callable[[], bytes]] = {
        "a file of 257 MiB": lambda: bytes(257 * 2**20),
        "a table of 65,537 rows, 240 MB": lambda: _table(65_537, 520),
        "a table of 10,001 traces, 210 MB": lambda: _table(3000, 10_001),
        "one line of 240 MB": lambda: b"1," * 120_000_000,
        "a workbook of 65,537 rows": lambda: _workbook(65_537, 40),
        "a workbook of 10,001 traces": lambda: _workbook(300, 10_001),
        "10,001 BioSig records, 42 MB": lambda: sample("biosig") * 10_001,
        "10,001 traces in JSON, 200 MB": lambda: b'{"traces":[' + _JSON_TRACE * 10_001,
        "100,001 sweeps, 240 MB": lambda: npz(sweeps_uv=np.zeros((100_001, 600), "f4")),
        "100,001 stimuli in EDF, 87 MB": lambda: _recording(2700),
        "an archive that unpacks to 1 GiB": _packed_zeros,
    }
    for what, make in past_limits.items():
        path.write_bytes(make())
        ran = subprocess.run([sys.executable, "-c", _MEASURE, path], capture_output=True, text=True)
        code, seconds, mib = map(float, ran.stdout.split()[-3:])
        met = code == 2 and "limit" in ran.stderr and seconds <= 2 and mib <= 300
        measured = f"{seconds:.1f} s of CPU, {mib:.0f} MiB"
        yield Figure(f"Refusing {what}", "simulated", measured, "2 s, 300 MiB", met)


def _growth(path: Path) -> Iterator[Figure]:
    sized: dict[str, Callable[[int], bytes]] = {
        "rows of a table": lambda times: _table(6000 * times, 2),
        "traces of a table": lambda times: _table(300, 20 * times),
        "rows of a workbook": lambda times: _workbook(1500 * times, 2),
        "BioSig records": lambda times: sample("biosig") * 20 * times,
        "sweeps": lambda times: npz(sweeps_uv=samples.sweeps_uv(2000 * times)),
        "length of an EDF recording": lambda times: _recording(60 * times),
    }
    for what, make in sized.items():
        costs = []
        for times in (1, 10):
            path.write_bytes(make(times))
            costs.append(_cost(path))
        time_ratio, memory_ratio = np.divide(costs[1], costs[0])
        measured = f"{time_ratio:.1f} × the time, {memory_ratio:.1f} × the memory"
        met = bool(max(time_ratio, memory_ratio) <= 12)
        yield Figure(f"Ten times the {what}", "simulated", measured, "about 10 × (≤ 12)", met)


def _cost(path: Path) -> tuple[float, int]:
    """Of reading and analysing, without start-up: the least CPU time of three, and peak memory."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        analyze(read_traces(path))
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    analyze(read_traces(path))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak_bytes


_JSON_TRACE = b'{"curve":{"uv":[' + b"0.12," * 4000 + b"0]}},"


def _table(rows: int, traces: int) -> bytes:
    header = joined([["time_ms", *(f"t{k}" for k in range(traces))]])
    lines = (f"{k / 20}" + f",{UV[k % 300]:.4f}" * traces + "\n" for k in range(rows))
    return (header + "".join(lines)).encode()


def _workbook(rows: int, traces: int) -> bytes:
    """openpyxl would take minutes to write these, so the rows are put in as XML."""
    header = samples.workbook([["time_ms", *(f"t{k}" for k in range(traces))]])
    body = "".join(
        f'<row r="{k + 2}"><c><v>{k / 20}</v></c>{f"<c><v>{UV[k % 300]}</v></c>" * traces}</row>'
        for k in range(rows)
    )
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(header)) as old,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                old.read(name).replace(b"</sheetData>", f"{body}</sheetData>".encode())
                if "worksheets" in name
                else old.read(name),
            )
    return data.getvalue()


def _recording(seconds: int) -> bytes:
    onsets = samples.steady_onsets(37.1, seconds)
    return samples.recording(samples.eeg_uv(onsets, seconds), samples.pulses(onsets, seconds))


def _packed_zeros() -> bytes:
    data = io.BytesIO()
    with (
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("sweeps_uv.npy", "w") as member,
    ):
        for _ in range(1024):
            member.write(bytes(2**20))
    return data.getvalue()
