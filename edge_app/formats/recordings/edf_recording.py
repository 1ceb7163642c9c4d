"""Another system's EDF or BDF file: a continuous recording, or else ready-made averages."""

import re

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits, units
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.hints import Hints
from edge_app.formats.recordings import triggers
from edge_app.formats.recordings.edf import EdfFile, Signal
from wavefive_errors import InputError

# A channel that listens to the stimulus would always show a "response".
_NO_EEG = re.compile(r"aud|mic|sound|loop|erg|aux|e[ckmo]g|resp(?!on)|temp|gsr", re.IGNORECASE)
_LONGEST_AVERAGE_S = 1.0


def read(edf: EdfFile, options: Options, hints: Hints) -> Contents:
    notes = ["It is cut short; its whole records were used."] * edf.is_cut
    trains = triggers.find_trains(edf, hints, notes)
    if not trains and (hints.trigger or edf.records * edf.record_s > _LONGEST_AVERAGE_S):
        raise InputError(
            "No stimuli were found: no trigger channel pulses, and no annotation repeats. "
            "Give --trigger with the channel's label or the annotations' first word. "
            + _listing(edf)
        )
    signals = _electrodes(edf, hints, notes)
    if not trains:
        notes.append("It has no triggers and is short, so its signals were taken as averages.")
        return Contents([_average(edf, signal, hints) for signal in signals], notes)
    limits.check_traces(len(signals) * len(trains))
    if not hints.delay_ms:
        notes.append("0 ms is the trigger. If the sound arrives later, give --delay-ms.")
    # This loads SciPy, which a file past the limits must not wait for.
    from edge_app.formats.recordings.continuous import Averages

    averages = Averages(edf, trains, options, hints)
    traces = [averages.trace(s, _uv_per(s, hints), train) for train in trains for s in signals]
    return Contents(traces, notes)


def _electrodes(edf: EdfFile, hints: Hints, notes: list[str]) -> list[Signal]:
    if hints.channel:
        by_label = {signal.label.casefold(): signal for signal in edf.signals}
        for label in hints.channel:
            if label.strip().casefold() not in by_label:
                raise InputError(f"There is no signal {label!r} for --channel. {_listing(edf)}")
        return [by_label[label.strip().casefold()] for label in dict.fromkeys(hints.channel)]
    pulsed = triggers.trigger_signals(edf, hints)
    others = [s for s in edf.signals if s not in pulsed and not triggers.LABEL.search(s.label)]
    likely = [signal for signal in others if not _NO_EEG.search(signal.label)]
    likely = [signal for signal in likely if units.amplitude_unit_in(signal.unit)] or likely
    fastest_hz = max((signal.sample_rate_hz for signal in likely), default=0)
    chosen = [signal for signal in likely if signal.sample_rate_hz >= min(fastest_hz, 2000)]
    if not chosen:
        raise InputError(f"No signal looks like EEG. Choose one with --channel. {_listing(edf)}")
    if left_out := [signal.label for signal in others if signal not in chosen]:
        notes.append(f"Not taken for EEG: {', '.join(left_out)}. --channel chooses the signals.")
    return chosen


def _listing(edf: EdfFile) -> str:
    return f"Its signals: {', '.join(signal.label for signal in edf.signals[:20]) or 'none'}."


def _uv_per(signal: Signal, hints: Hints) -> float:
    if (unit := units.amplitude_unit_in(signal.unit) or hints.unit) is None:
        raise InputError(f"The signal {signal.label} states no unit of voltage. Give --unit.")
    return units.UV_PER[unit] * (-1 if hints.invert else 1)


def _average(edf: EdfFile, signal: Signal, hints: Hints) -> Trace:
    samples = edf.records * signal.per_record
    time_ms = time_grid_ms(hints.start_ms or 0.0, step_ms_at(signal.sample_rate_hz), samples)
    uv = signal.scaled(np.concatenate(list(edf.counts(signal)))) * _uv_per(signal, hints)
    return Trace(signal.label or "signal", time_ms, uv, **labels.labels_in(signal.label))
