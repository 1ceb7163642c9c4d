"""A continuous signal and its stimuli, through the unit's own filter, averager and detector."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.analysis.trace_builder import Averaging, TraceBuilder
from edge_app.dsp.cutter import SweepCutter, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.formats import labels
from edge_app.formats.contents import LARGEST_UV, bounded
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.edf import EdfFile, Signal
from edge_app.formats.recordings.triggers import Train
from edge_app.verdict.judge import Question
from edge_app.verdict.search import search_for, tone_delay_ms
from edge_app.verdict.timing import Timing, alternates
from wavefive_errors import InputError

_EPOCH_MS = 15.0
_LONGEST_EPOCH_MS = 100.0
_REJECT_UV = 50.0
_RATES_HZ = (2000, 400_000)


class Averages:
    """The traces of one recording. Each signal and train is a pass through the file."""

    def __init__(self, edf: EdfFile, trains: list[Train], options: Options, hints: Hints) -> None:
        self._edf, self._options, self._hints = edf, options, hints
        self._band = Band(*hints.band_hz) if hints.band_hz else Band()
        everything_s = np.unique(np.concatenate([train.onsets_s for train in trains]))
        # A rare double trigger says nothing of the rate.
        self._shortest_ms = 1000 * float(np.percentile(np.diff(everything_s), 1))

    def trace(self, signal: Signal, uv_per: float, train: Train) -> Trace:
        rate_hz = signal.sample_rate_hz
        if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
            raise InputError(
                f"{signal.label} is sampled at {rate_hz:g} Hz, outside the limits of "
                f"{_RATES_HZ[0]:,} to {_RATES_HZ[1]:,} Hz for a brainstem response. "
                "Choose other signals with --channel."
            )
        timing = Timing.of(
            1000 * train.onsets_s, shortest_ms=self._shortest_ms, step_ms=1000 / rate_hz
        )
        timing = replace(timing, artefact_ms=(-max(self._hints.delay_ms, 0), -np.inf))
        blank = self._blank(signal, train, timing)
        wanted = search_for(self._options.population, blank.stimulus, self._options.window_ms)
        search, notes = timing.guard(replace(wanted, band=self._band), continuous=True)
        question = Question(search, alternates(train.polarities), why_untested=tuple(notes))
        averaging = Averaging(reject_uv=min(self._hints.reject_uv or _REJECT_UV, LARGEST_UV))
        builder = TraceBuilder([blank], averaging, question, self._options)
        cutter = SweepCutter(
            channels=1,
            sample_rate_hz=rate_hz,
            time_ms=blank.time_ms,
            band=self._band,
            comb=timing.comb,
        )
        samples = (train.onsets_s + self._hints.delay_ms / 1000) * rate_hz
        done = 0
        for counts in self._edf.counts(signal):
            first, last = np.searchsorted(samples, [done, done + len(counts)])
            done += len(counts)
            triggers = list(map(Trigger, samples[first:last], train.polarities[first:last]))
            # Many writers set the range from the data, so one sample at its end is no clipping.
            railed = (counts <= signal.digital[0]) | (counts >= signal.digital[1])
            clipped = railed & np.roll(railed, 1)
            uv = signal.scaled(counts)[None] * uv_per
            for sweeps in cutter.feed(uv, triggers, clipped=clipped):
                builder.add(sweeps)
        builder.finish()
        [trace] = builder.traces()
        if builder.accepted < builder.presented / 2:
            note = "Most sweeps were rejected. Check --unit, or raise --reject-uv."
            trace = replace(trace, notes=(*trace.notes, note))
        return trace

    def _blank(self, signal: Signal, train: Train, timing: Timing) -> Trace:
        said = labels.labels_in(train.described)
        said["ear"] = said["ear"] or self._hints.ear
        said["side"] = labels.electrode_side(signal.label)
        said.setdefault("level_db", self._hints.level_db)
        wanted_ms = self._options.window_ms[1] if self._options.window_ms else 0
        epoch_ms = max(_EPOCH_MS + tone_delay_ms(said["stimulus"]), wanted_ms)
        time_ms = epoch_time_ms(min(epoch_ms, _LONGEST_EPOCH_MS), signal.sample_rate_hz)
        # Other electrodes and other stimuli are no repeats, unless only their level differs.
        kind = "" if "db" in train.name.lower() else train.name
        return bounded(
            Trace(
                name=" ".join(filter(None, [signal.label, train.name])) or "signal",
                time_ms=time_ms,
                uv=np.zeros(len(time_ms)),
                rate_hz=round(1000 / timing.interval_ms, 3),
                step=" ".join(filter(None, [signal.label, kind])) or None,
                population=self._options.population,
                **said,
            )
        )
