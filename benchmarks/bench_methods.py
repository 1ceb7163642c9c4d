"""The spectral pipelines and the template score on real recordings."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

from benchmarks.figure import Figure
from benchmarks.recordings import DATA, read_traces
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import TemplateScore
from edge_app.analysis.trace import Trace
from edge_app.cohort.reference import build_reference
from edge_app.dsp import spectra
from edge_app.dsp.pipelines import Pipelines, Variant
from tests.dsp import plain_spectra as plain

_BLOCKS = (1, 7, 64, 333, 10_000)
_NOISE_TRACES = 500
_SCREENING_RATE_HZ = 52.2


def run() -> Iterator[Figure]:
    yield from _pipelines()
    yield from _templates()


def _mouse(name: str) -> tuple[np.ndarray, np.ndarray]:
    with np.load(DATA / "mouse-sweeps" / name) as file:
        sweeps_uv = file["sweeps_uv"].astype(float)
        return np.arange(sweeps_uv.shape[1]) * 1000 / file["sample_rate_hz"], sweeps_uv


def _streamed(
    time_ms: np.ndarray, sweeps_uv: np.ndarray, block: int, repeats: int = 1, *, live: bool = False
) -> list[np.ndarray]:
    pipelines = Pipelines(time_ms, Variant())
    for _ in range(repeats):
        for start in range(0, len(sweeps_uv), block):
            pipelines.add(sweeps_uv[start : start + block])
            if live:
                pipelines.averages()
    return list(pipelines.averages().values())


def _pipelines() -> Iterator[Figure]:
    worst = 0.0
    for path in sorted((DATA / "mouse-sweeps").glob("*.npz")):
        time_ms, sweeps_uv = _mouse(path.name)
        gridded = plain.on_grid(sweeps_uv, time_ms)
        wanted = np.concatenate([plain.window_average(gridded), plain.bandpass_average(gridded)])
        for block in _BLOCKS:
            found = np.concatenate(_streamed(time_ms, sweeps_uv, block))
            worst = max(worst, np.abs(found - wanted).max())
    what = "Streaming against plain pipelines, largest difference"
    yield Figure(what, "real", f"{worst:.0e}", "1e-6", worst < 1e-6)

    peaks_bytes = []
    # Fewer sweeps than these are over before Python's own pools and garbage have levelled out.
    for repeats in (10, 100):
        tracemalloc.start()
        _streamed(time_ms, sweeps_uv, 64, repeats)
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    ratio = peaks_bytes[1] / peaks_bytes[0]
    measured = f"{ratio:.2f} × ({peaks_bytes[1] / 2**20:.1f} MiB)"
    yield Figure(
        "Their memory for 80,000 sweeps against 8,000", "real", measured, "1 ×", ratio < 1.05
    )

    started_s = time.process_time()
    _streamed(time_ms, sweeps_uv, 5, 5, live=True)
    share = 2 * (time.process_time() - started_s) / (5 * len(sweeps_uv) / _SCREENING_RATE_HZ)
    what = "Their share of a core: two electrodes, 52.2/s, read ten times a second"
    yield Figure(what, "real", f"{share:.1%}")

    tone = spectra.features(np.sin(2 * np.pi * spectra.GRID_MS)) or {}
    met = abs(tone["mobility_hz"] - 1000) < 10 and tone["purity"] > 0.98
    measured = f"{tone['mobility_hz']:.1f} Hz, {tone['purity']:.3f}"
    yield Figure("Mobility and purity of a 1 kHz tone", "simulated", measured, "1000, 1", met)


def _templates() -> Iterator[Figure]:
    table = DATA / "human-chirp" / "broadband.csv"
    options, people = Options(reference=build_reference([table])[0]), read_traces(table)

    def scores(traces: list[Trace]) -> list[TemplateScore]:
        return [trace.template for trace in analyze(traces, options).traces if trace.template]

    inside = sum(bool(score.inside_ellipse) for score in scores(people))
    yield Figure("Normals inside their ellipse", "real", f"{inside} of 22", "19", inside >= 19)

    mean_uv = np.mean([trace.uv for trace in people], axis=0)
    shift_ms = scores([Trace("late", people[0].time_ms + 0.9, mean_uv)])[0].shift_ms
    met = abs(shift_ms - 0.9) <= 0.15
    yield Figure("Shift of their mean, delayed 0.9 ms", "real", f"{shift_ms} ms", "± 0.15", met)

    time_ms, sweeps_uv = _mouse("00dB.npz")
    signs = np.random.default_rng(0).choice([-1, 1], (_NOISE_TRACES, len(sweeps_uv)))
    noises = [Trace("noise", time_ms, uv) for uv in signs @ sweeps_uv / len(sweeps_uv)]
    outside = sum(not score.inside_ellipse for score in scores(noises))
    met = outside >= 0.95 * _NOISE_TRACES
    yield Figure("Noise averages outside it", "real", f"{outside} of {_NOISE_TRACES}", "95 %", met)
