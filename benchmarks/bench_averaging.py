"""Filter, cut, reject and average 40 minutes of two channels, beside MNE-Python and the floor."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import signal

from benchmarks.figure import Figure
from benchmarks.memory import peak_mib
from edge_app.dsp.averager import Averager
from edge_app.dsp.cutter import SweepCutter, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.dsp.reject import mark_artefacts

RATE_HZ = 16_000
SECONDS = 40 * 60
REJECT_UV = 25
ONSETS = np.round(np.arange(1, SECONDS - 1, 1 / 37.1) * RATE_HZ).astype(int)
TIME_MS = epoch_time_ms((0, 15), RATE_HZ)
SECTIONS = Band().sections(RATE_HZ)


class Source:
    """Seconds of noise, some of them too loud, and a clock that leaves out making them."""

    def __init__(self):
        self._started_s = time.process_time()

    def __iter__(self):
        rng = np.random.default_rng(0)
        for second in range(SECONDS):
            before_s = time.process_time()
            uv = rng.standard_normal((2, RATE_HZ)) * (15 if second % 20 == 7 else 4)
            self._started_s += time.process_time() - before_s
            yield uv

    @property
    def cpu_s(self):
        return time.process_time() - self._started_s


def ours():
    source = Source()
    cutter = SweepCutter(channels=2, sample_rate_hz=RATE_HZ, time_ms=TIME_MS, band=Band())
    averagers = [Averager(len(TIME_MS), weighted=False) for _ in range(2)]
    by_second = np.split(ONSETS, np.searchsorted(ONSETS, np.arange(1, SECONDS) * RATE_HZ))
    for uv, onsets in zip(source, by_second, strict=True):
        for sweeps in cutter.feed(uv, list(map(Trigger, onsets.tolist()))):
            kept = sweeps[mark_artefacts(sweeps, REJECT_UV).reasons == ""]
            for channel, averager in enumerate(averagers):
                averager.add(kept.uv[:, channel], kept.polarities)
    return source.cpu_s, peak_mib(), np.array([a.average_uv for a in averagers])


def floor():
    source, state = Source(), np.zeros((len(SECTIONS), 2, 2))
    for uv in source:
        _, state = signal.sosfilt(SECTIONS, uv, zi=state)
    return source.cpu_s, peak_mib(), None


def theirs():
    import mne

    mne.set_log_level("ERROR")
    volts = np.empty((2, SECONDS * RATE_HZ))
    for second, uv in enumerate(Source()):
        volts[:, second * RATE_HZ : (second + 1) * RATE_HZ] = uv / 1e6
    raw = mne.io.RawArray(volts, mne.create_info(2, RATE_HZ, "eeg"))
    started_s = time.process_time()
    iir = {"sos": SECTIONS, "padlen": 0}
    raw.filter(100, 3000, method="iir", iir_params=iir, phase="forward")
    events = np.c_[ONSETS, np.zeros_like(ONSETS), np.ones_like(ONSETS)]
    # MNE's own limit is peak to peak, so it is given the same rule as a function.
    reject = {"eeg": lambda v: (bool(np.abs(v).max() > REJECT_UV / 1e6), "too large")}
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.015, baseline=None, preload=True)
    average = epochs.drop_bad(reject=reject).average()
    return time.process_time() - started_s, peak_mib(), average.data * 1e6


def run():
    measured = []
    for way in (ours, theirs, floor):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            measured.append(process.submit(way).result())
    (our_s, our_mib, our_uv), (their_s, their_mib, their_uv), (floor_s, _, _) = measured
    ratio, apart_uv = their_s / our_s, np.abs(our_uv - their_uv).max()
    speeds = "real time: ours {:.0f} ×, MNE {:.0f} ×, sosfilt alone {:.0f} ×".format(
        *(SECONDS / s for s in (our_s, their_s, floor_s))
    )
    yield Figure(
        "Averaging 40 minutes, against MNE", "simulated", f"{ratio:.1f} ×", "≥ 3 ×", ratio >= 3
    )
    yield Figure("  speeds", "simulated", speeds)
    text = f"{our_mib:.0f} MiB; MNE {their_mib:.0f} MiB"
    yield Figure("  peak memory", "simulated", text, "< 200 MiB", our_mib < 200)
    yield Figure(
        "  the averages differ by", "simulated", f"{apart_uv:.0e} µV", "the same", apart_uv < 1e-9
    )
