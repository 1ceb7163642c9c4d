"""The operator's last word on a trace or a threshold. Each ruling is added to a trace's log."""

from datetime import datetime
from typing import Any

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.exam_record import is_screening
from edge_app.analysis.operator_marks import with_mark, with_series_marked
from edge_app.analysis.options import Options
from edge_app.analysis.result import WAVE_NAMES, Result, Threshold, TraceResult
from edge_app.analysis.ruled_thresholds import beside, ruled_thresholds, series_of
from edge_app.analysis.rulings import Overrule, RuledResponse, RuledThreshold
from edge_app.analysis.whose_ear import warned_again
from wavefive_errors import InputError

LEVELS_DB = (-20, 130)
_LONGEST_TEXT = 500


def with_response(
    result: Result, position: int, to: RuledResponse | None, *, reason: str, by: str | None = None
) -> Result:
    """Overrule the response of one trace; None takes that back. Marks and thresholds follow."""
    check_overrulable(result)
    trace = result.traces[position]
    if to is None and not trace.automatic_response:
        raise InputError("This trace is not overruled, so there is nothing to take back.")
    if trace.automatic_response and to == trace.response:
        raise InputError(f"This trace is overruled to {to} already.")
    automatic = trace.automatic_response or trace.response
    markable = (to or automatic) not in ("absent", "inconclusive")
    marks_ms = _operators_marks_ms(trace)
    entry = _entry(reason, by, of="response", to=to, marks_ms=None if markable else marks_ms)
    changes = {
        "response": to or automatic,
        "automatic_response": automatic if to else None,
        "overrules": [*trace.overrules, entry],
        "automatic_waves": trace.automatic_waves if markable else None,
    }
    traces = list(result.traces)
    traces[position] = trace.model_copy(update=changes)
    traces, repeats = with_series_marked(result, traces, position, itself=True)
    traces = read_waves(traces, Options(), repeats)
    result = result.model_copy(update={"traces": traces, "repeats": repeats})
    if markable and marks_ms is not None and not trace.automatic_waves:
        for marks in ({}, marks_ms):  # cleared first, so that no mark is in another's way
            for name in WAVE_NAMES:
                result = with_mark(result, position, name, marks.get(name))
    return _with_thresholds(warned_again(result))


def with_threshold(
    result: Result,
    index: int,
    to: RuledThreshold | None,
    level_db: float | None = None,
    *,
    reason: str,
    by: str | None = None,
) -> Result:
    """Overrule `result.thresholds[index]`; None takes that back.

    `level_db` is on the traces' own scale, which is dB nHL for an audiogram.
    """
    check_overrulable(result)
    if to is None and not result.thresholds[index].overrule:
        raise InputError(
            "This threshold was not set by an operator, so there is nothing to take back. "
            "If it follows from an overruled trace, take that back."
        )
    if to in (None, "undetermined"):
        level_db = None
    elif level_db is None or not LEVELS_DB[0] <= level_db <= LEVELS_DB[1]:
        raise InputError(f"Give a level from {LEVELS_DB[0]} to {LEVELS_DB[1]} dB.")
    positions = series_of(result.thresholds, result.traces)[index]
    if not positions:
        raise InputError("No trace belongs to this threshold. Add a note instead.")
    entry = _entry(reason, by, of="threshold", to=to, level_db=level_db)
    traces = list(result.traces)
    first = traces[positions[0]]
    traces[positions[0]] = first.model_copy(update={"overrules": [*first.overrules, entry]})
    return _with_thresholds(result.model_copy(update={"traces": traces}))


def check_overrulable(result: Result) -> None:
    exam = result.exam
    if (exam and is_screening(exam)) or any(trace.screen for trace in result.traces):
        raise InputError(
            "A screening's verdict cannot be overruled. Add a note, void the exam, or record a "
            "diagnostic one."
        )
    if exam and exam.voided:
        raise InputError("The exam is void, and counts for nothing. Record a new one.")


def _entry(reason: str, by: str | None, **ruling: Any) -> Overrule:
    reason, by = " ".join(reason.split()), " ".join((by or "").split())
    if not reason:
        raise InputError("The reason is empty. Say why the finding is changed.")
    if max(len(reason), len(by)) > _LONGEST_TEXT:
        raise InputError(f"A reason or a name has {_LONGEST_TEXT} characters at most. Add a note.")
    at = datetime.now().astimezone().isoformat(timespec="seconds")
    return Overrule(at=at, by=by or None, reason=reason, **ruling)


def _operators_marks_ms(trace: TraceResult) -> dict[str, float] | None:
    """Those on show, or else those that the last ruling hid."""
    if trace.automatic_waves:
        return {name: wave.latency_ms for name, wave in trace.waves.items() if wave}
    entries = [entry for entry in trace.overrules if entry.of == "response"]
    return entries[-1].marks_ms if entries else None


def _with_thresholds(result: Result) -> Result:
    """The software's own stay as stored: they may be an earlier release's, or a site's."""
    traces = [trace.to_trace() for trace in result.traces]
    again = ruled_thresholds(traces, result.repeats)
    new = dict(zip(series_of(again, traces), again, strict=True))
    found: list[Threshold] = []
    for positions, old in zip(series_of(result.thresholds, traces), result.thresholds, strict=True):
        ruled, own = new.pop(positions, None), old.automatic or old
        if ruled and ruled.automatic:
            found.append(beside(ruled, own))
        elif ruled or not old.automatic:
            found.append(own)
    # A ruling can give a threshold to a series that had none.
    found += [ruled for ruled in new.values() if ruled.automatic]
    return result.model_copy(update={"thresholds": found})
