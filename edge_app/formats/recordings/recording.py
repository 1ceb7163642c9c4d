"""Another system's EDF, BDF or BrainVision file: a continuous recording, or ready-made averages."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import headings, limits
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.montage import Lead, difference_to_try, leads_of
from edge_app.formats.recordings.source import Source
from edge_app.formats.recordings.sweeps import explained
from edge_app.formats.recordings.triggers import support
from edge_app.formats.recordings.triggers.trains import Train, find_trains

_LONGEST_AVERAGE_S = 1.0
_MIRROR = "gives its mirror image, as an artefact of the stimulus does."
_OTHER_KIND = (
    f"Another kind of trigger {_MIRROR} "
    "Join the two polarities with --alternating, and with --code if there are more kinds."
)
_OTHER_EDGE = f"The trigger's other edge {_MIRROR} Give --edge both and --alternating."


def read(source: Source, options: Options, hints: Hints, notes: list[str]) -> Contents:
    notes = notes + ["It is cut short; its whole records were used."] * source.is_cut
    needed = bool(hints.trigger) or source.seconds > _LONGEST_AVERAGE_S
    averaged = source.average_start_ms is not None
    trains = [] if averaged else find_trains(source, hints, notes, needed=needed)
    leads = leads_of(source, hints, notes)
    if not trains:
        if not averaged:
            notes.append("It has no triggers and is short, so its signals were taken as averages.")
        traces = headings.labelled([_average(source, lead, hints) for lead in leads])
        return Contents(traces, notes, headed=True)
    limits.check_traces(len(leads) * len(trains))
    if not hints.delay_ms:
        notes.append("0 ms is the trigger. If the sound arrives later, give --delay-ms.")
    # This loads SciPy, which a file past the limits must not wait for.
    from edge_app.formats.recordings.continuous import Averages

    averages = Averages(source, trains, options, hints)
    pair = None if hints.channel else difference_to_try(source, hints)
    if pair and source.is_bdf:
        notes.append(f"A BDF file's signals often have no reference. If so, give --channel {pair}.")
    by_lead = [_supported(partial(averages.trace, lead), trains) for lead in leads]
    traces = [_with_losses(t, pair) for of_train in zip(*by_lead, strict=True) for t in of_train]
    return Contents(traces, notes)


def _supported(average: Callable[[Train], Trace], trains: list[Train]) -> list[Trace]:
    traces = [_against_left_out(average, train) for train in trains]
    unsigned = [at for at, train in enumerate(trains) if not train.told_apart]
    checked = support.without_mirror_images([traces[at] for at in unsigned], _OTHER_KIND)
    changed = dict(zip(unsigned, checked, strict=True))
    return [
        support.within_timing(changed.get(at, trace), trains[at].step_ms)
        for at, trace in enumerate(traces)
    ]


def _against_left_out(average: Callable[[Train], Trace], train: Train) -> Trace:
    trace = average(train)
    for onsets_s, why in ((train.other_edges_s, _OTHER_EDGE), (train.other_kind_s, _OTHER_KIND)):
        if onsets_s is not None and support.holds_something(trace):
            signs = np.ones(len(onsets_s), int)
            other = average(replace(train, onsets_s=onsets_s, polarities=signs))
            trace = support.without_mirror_images([trace, other], why)[0]
    return trace


def _with_losses(trace: Trace, pair: str | None) -> Trace:
    """Recording for longer is no remedy where most sweeps are rejected."""
    if (trace.rejected or 0) <= (trace.sweeps or 0):
        return trace
    reason = max(trace.rejected_by_reason, key=trace.rejected_by_reason.__getitem__)
    if reason != "too_large":
        told = {"gap": "outside the recording"}.get(reason, reason.replace("_", " "))
        return explained(trace, f"Most sweeps were rejected as {told}. Try another --channel.")
    unreferenced = f"If the signals have no reference, give --channel {pair}. " if pair else ""
    return explained(
        trace,
        f"Most sweeps were rejected as too large. {unreferenced}"
        "Check --unit, or raise --reject-uv.",
    )


def _average(source: Source, lead: Lead, hints: Hints) -> Trace:
    samples = round(source.seconds * lead.sample_rate_hz)
    start_ms = source.average_start_ms or hints.start_ms or 0.0
    time_ms = time_grid_ms(start_ms, step_ms_at(lead.sample_rate_hz), samples)
    uv = sum(
        (s.scaled(np.concatenate(list(source.counts(s)))) * uv_per for s, uv_per in lead.parts),
        np.zeros(samples),
    )
    return Trace(lead.label or "signal", time_ms, uv)
