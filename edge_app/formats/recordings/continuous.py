"""A continuous signal and its stimuli, through the unit's own filter, averager and detector."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.analysis.trace_builder import Averaging, TraceBuilder
from edge_app.dsp.cutter import SweepCutter, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.formats import headings, labels
from edge_app.formats.contents import LARGEST_UV, bounded
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.montage import Lead
from edge_app.formats.recordings.source import Source
from edge_app.formats.recordings.triggers.trains import Train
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

    def __init__(self, source: Source, trains: list[Train], options: Options, hints: Hints) -> None:
        self._source, self._options, self._hints = source, options, hints
        self._band = Band(*hints.band_hz) if hints.band_hz else Band()
        everything_s = np.unique(np.concatenate([train.onsets_s for train in trains]))
        # A rare double trigger says nothing of the rate.
        self._shortest_ms = 1000 * float(np.percentile(np.diff(everything_s), 1))

    def trace(self, lead: Lead, train: Train) -> Trace:
        rate_hz = lead.sample_rate_hz
        if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
            raise InputError(
                f"{lead.label} is sampled at {rate_hz:g} Hz, outside the limits of "
                f"{_RATES_HZ[0]:,} to {_RATES_HZ[1]:,} Hz for a brainstem response. "
                "Choose other signals with --channel."
            )
        step_ms = max(1000 / rate_hz, train.step_ms)
        timing = Timing.of(1000 * train.onsets_s, shortest_ms=self._shortest_ms, step_ms=step_ms)
        timing = replace(timing, artefact_ms=(-max(self._hints.delay_ms, 0), -np.inf))
        blank = self._blank(lead, train, timing)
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
        for uv, clipped in lead.blocks(self._source):
            first, last = np.searchsorted(samples, [done, done + len(uv)])
            done += len(uv)
            triggers = list(map(Trigger, samples[first:last], train.polarities[first:last]))
            for sweeps in cutter.feed(uv[None], triggers, clipped=clipped):
                builder.add(sweeps)
        builder.finish()
        return builder.traces()[0]

    def _blank(self, lead: Lead, train: Train, timing: Timing) -> Trace:
        said = labels.labels_in(train.described)
        said["ear"] = said["ear"] or self._hints.ear
        said["side"] = labels.electrode_side(lead.label)
        said.setdefault("level_db", self._hints.level_db)
        wanted_ms = self._options.window_ms[1] if self._options.window_ms else 0
        epoch_ms = max(_EPOCH_MS + tone_delay_ms(said["stimulus"]), wanted_ms)
        time_ms = epoch_time_ms((0, min(epoch_ms, _LONGEST_EPOCH_MS)), lead.sample_rate_hz)
        # Other electrodes and other stimuli are no repeats, unless only their level differs.
        kind = (
            headings.conditions([train.name])[0]["step"]
            if "db" in train.name.lower()
            else train.name
        )
        return bounded(
            Trace(
                name=" ".join(filter(None, [lead.label, train.name])) or "signal",
                time_ms=time_ms,
                uv=np.zeros(len(time_ms)),
                rate_hz=round(1000 / timing.interval_ms, 3),
                step=" ".join(filter(None, [lead.label, kind])) or None,
                population=self._options.population,
                **said,
            )
        )
