"""Warns where a loud sound, played outside a search, may have been answered by the other ear."""

from collections.abc import Sequence

from edge_app.analysis.result import Repeats, Result, TraceResult
from edge_app.verdict.crossover import is_undermasked, needed_masking_db

NOTE = "The other ear may have given this response."
_CROSSES = "so loud a sound crosses the head"


def with_crossover_notes(
    traces: Sequence[TraceResult], repeats: Sequence[Repeats] = ()
) -> tuple[list[TraceResult], list[str]]:
    """The traces with a note where it is due, and the warnings."""
    together = {k for found in repeats if found.response == "present" for k in found.traces}
    own = {_run_of(trace) for trace in traces if _is_plainly_own(trace)}
    results, warnings = [], []
    for position, trace in enumerate(traces):
        notes = [note for note in trace.notes if note != NOTE]
        needed_db = needed_masking_db(trace.crossing_db, trace.hearing_level_db or 0)
        if (
            needed_db is not None
            and trace.bracket_db is None
            and is_undermasked(trace.masking_db, needed_db)
            and not (_run_of(trace) in own if trace.contralateral else _is_plainly_own(trace))
        ):
            # The other ear's response is larger on its own electrode, and may show only there.
            heard = trace.response == "present" or position in together
            notes += [NOTE] * heard
            # A reader may see a wave where the test was left open.
            if heard or (trace.response != "absent" and trace.sweeps and not trace.contralateral):
                warnings.append(_warning(trace, needed_db))
        results.append(trace if notes == trace.notes else trace.model_copy(update={"notes": notes}))
    return results, list(dict.fromkeys(warnings))


def warned_again(result: Result) -> Result:
    """After an operator has changed a mark or a response."""
    traces, warnings = with_crossover_notes(result.traces, result.repeats)
    others = [warning for warning in result.warnings if _CROSSES not in warning]
    return result.model_copy(update={"traces": traces, "warnings": warnings + others})


def _run_of(trace: TraceResult) -> object:
    return trace.ear, trace.stimulus, trace.level_db, trace.rate_hz, trace.step


def _is_plainly_own(trace: TraceResult) -> bool:
    """A crossed sound is some 60 dB softer: it gives a late wave V, and no early waves here."""
    limits = trace.norms.limits if trace.norms else {}
    return not trace.contralateral and all(
        wave and not wave.doubtful and name in limits and limits[name].holds(wave.latency_ms)
        for name, wave in trace.waves.items()
    )


def _warning(trace: TraceResult, needed_db: float) -> str:
    other = "left" if trace.ear == "right" else "right"
    return (
        f"A response to {trace.level_text} in the {trace.ear} ear may be the {other} ear's: "
        f"{_CROSSES}. Run `threshold` or `audiogram`, which mask by themselves, "
        f"or repeat it with noise_db = {needed_db:g} in the protocol."
    )
