"""Wave V in real people and in pure noise, beside the picker of the `abr` package."""

import importlib.util
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import signal, stats

from benchmarks import noise, people
from benchmarks.figure import Figure
from benchmarks.recordings import DATA, read_traces
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.pool import pool
from edge_app.analysis.trace import Trace
from edge_app.analysis.trace_builder import Averaging, TraceBuilder
from edge_app.dsp.cutter import Sweeps
from edge_app.verdict.judge import Question
from edge_app.verdict.search import search_for

NOISE_RECORDINGS = 400
# Its own priors are for mice. These are the labels' own values at 60 dB, to be fair to it.
ABR_PRIORS = {1: stats.norm(2.4, 0.5), 3: stats.norm(4.3, 0.5), 5: stats.norm(6.1, 0.5)}


def abr_picker():
    """`make bench` installs it. It is loaded by its path, since the package would need Qt."""
    peers = Path(sys.prefix) / "peers"
    sys.path.append(str(peers))
    spec = importlib.util.spec_from_file_location("peakdetect", peers / "abr" / "peakdetect.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def their_wave_v_ms(picker, traces):
    waveforms = []
    for trace in traces:
        band = signal.butter(1, (100, 1500), "bandpass", fs=trace.sample_rate_hz, output="sos")
        shown = (trace.time_ms >= 0) & (trace.time_ms <= 12)
        uv, rate_hz = signal.sosfiltfilt(band, trace.uv)[shown], trace.sample_rate_hz
        waveforms.append(
            SimpleNamespace(x=trace.time_ms[shown], y=uv, fs=rate_hz, level=trace.level_db)
        )
    try:
        guesses = picker.guess_iter(waveforms, ABR_PRIORS)
    except ValueError:  # it ran out of peaks
        return [np.nan] * len(traces)
    return [guesses[trace.level_db].loc[5, "x"] for trace in traces]


def run():
    picker, ours_ms, theirs_ms = abr_picker(), [], []
    for person, labels_ms in people.WAVE_V_MS.items():
        pooled = [pool(people.repeats(person, db))[0] for db in labels_ms]
        marks = [trace.waves["V"] for trace in analyze(pooled).traces]
        expected_ms = np.array(list(labels_ms.values()))
        ours_ms += list(abs([m.latency_ms if m else np.nan for m in marks] - expected_ms))
        theirs_ms += list(abs(their_wave_v_ms(picker, pooled) - expected_ms))
    yield Figure("Wave V, 20 to 60 dB", "real", errors(ours_ms), "all", max(ours_ms) <= 0.25)
    yield Figure("  `abr`", "real", errors(theirs_ms))

    yield from real_people()

    rng = np.random.default_rng(2026)
    averaged = [noise_trace(rng) for _ in range(NOISE_RECORDINGS)]
    by_buffers = [replace(trace, response=None, residual_noise_nv=None) for trace in averaged]
    bare = [replace(trace, halves_uv=None, noise_uv=None) for trace in by_buffers]
    kinds = {"single sweeps": averaged, "A/B buffers alone": by_buffers, "the curve alone": bare}
    for how, traces in kinds.items():
        marked = sum(any(analyze([trace]).traces[0].waves.values()) for trace in traces)
        text, met = f"{marked} of {len(traces)}", marked <= len(traces) / 200
        yield Figure(f"Waves marked in pure noise, from {how}", "real", text, "≤ 1 of 200", met)
    marked = sum(np.isfinite(their_wave_v_ms(picker, [trace])[0]) for trace in averaged[:200])
    yield Figure("  `abr`", "real", f"{marked} of 200")


def real_people():
    for person, labels_ms in people.WAVE_V_MS.items():
        repeats = [trace for db in people.LEVELS_DB for trace in people.repeats(person, db)]
        found_db = [
            analyze(repeats, Options(pool=pooled)).thresholds[0].threshold_db
            for pooled in (True, False)
        ]
        right_db = people.THRESHOLD_DB[person]
        met = all(abs(db - right_db) <= 5 for db in found_db)
        text = "{:g} and {:g} dB".format(*found_db)
        yield Figure(f"{person}'s threshold, pooled and not", "real", text, f"{right_db} ± 5", met)
        pooled = [pool(people.repeats(person, db))[0] for db in people.LEVELS_DB]
        bare = [replace(trace, halves_uv=None, noise_uv=None) for trace in pooled]
        marks = {trace.level_db: trace.waves["V"] for trace in analyze(bare).traces}
        errors_ms = [
            abs(m.latency_ms - ms) if (m := marks[db]) else np.nan for db, ms in labels_ms.items()
        ]
        flat = sum(bool(marks[db]) for db in people.NO_RESPONSE_DB[person])
        text = f"{errors(errors_ms)}; {flat} flat ones marked"
        yield Figure("  wave V with the buffers taken away", "real", text)
    chirps = analyze(read_traces(DATA / "human-chirp" / "broadband.csv")).traces
    text = f"{sum(bool(trace.waves['V']) for trace in chirps)} of {len(chirps)}"
    yield Figure("Lone chirp responses without buffers that get a wave V", "real", text)


def errors(errors_ms):
    within = int(np.sum(np.array(errors_ms) <= 0.25))
    return f"{within} of {len(errors_ms)} within 0.25 ms; worst {np.nanmax(errors_ms):.2f} ms"


def noise_trace(rng):
    time_ms, options = noise.MOUSE_TIME_MS[::2], Options()
    blank = Trace("noise", time_ms, np.zeros(len(time_ms)), level_db=60)
    builder = TraceBuilder([blank], Averaging(), Question(search_for("adult", None)), options)
    uv = noise.real(rng, 780, time_ms)[:, None].astype(float) / 2
    builder.add(Sweeps(uv, np.ones(len(uv)), np.full(len(uv), "", object)))
    builder.finish()
    return builder.traces()[0]
