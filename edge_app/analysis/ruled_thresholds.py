"""Thresholds as the operator's rulings leave them, with the software's own beside them."""

from collections.abc import Sequence

from edge_app.analysis.corrections import Corrections
from edge_app.analysis.result import Repeats, Threshold, TraceResult
from edge_app.analysis.rulings import Correction, Overrule, standing
from edge_app.analysis.series import level_series
from edge_app.analysis.thresholds import thresholds
from edge_app.analysis.trace import Trace
from edge_app.condition import Condition
from edge_app.verdict.crossover import is_undermasked, needed_masking_db


def ruled_thresholds(
    traces: Sequence[Trace], repeats: Sequence[Repeats] = (), corrections: Corrections | None = None
) -> list[Threshold]:
    """A series that has had a correction keeps it."""
    found = own = thresholds(traces, repeats, corrections)
    if any(trace.automatic_response for trace in traces):
        own = thresholds([trace.as_recorded() for trace in traces], repeats, corrections)
    own_by_series = dict(zip(series_of(own, traces), own, strict=True))
    ruled = []
    for positions, by_rule in zip(series_of(found, traces), found, strict=True):
        series = [traces[k] for k in positions]
        correction = next((t.correction for t in series if t.correction), by_rule.correction)
        automatic = own_by_series.get(positions) or _undetermined(by_rule)
        overrule = standing((entry for t in series for entry in t.overrules), "threshold")
        final = _as_ruled(by_rule, overrule, series, found) if overrule else by_rule
        ruled.append(beside(final, corrected(automatic, correction)))
    return ruled


def beside(final: Threshold, automatic: Threshold) -> Threshold:
    """`final` with the correction of `automatic`, which it holds unless the two are one."""
    final = corrected(final, automatic.correction).model_copy(update={"automatic": None})
    return final if final == automatic else final.model_copy(update={"automatic": automatic})


def corrected(found: Threshold, correction: Correction | None) -> Threshold:
    db = found.threshold_db
    ehl_db = db + correction.db if correction and db is not None else None
    return found.model_copy(update={"correction": correction, "ehl_db": ehl_db})


def with_corrections(results: list[TraceResult], found: Sequence[Threshold]) -> list[TraceResult]:
    """So that the correction goes wherever the traces go."""
    results = list(results)
    for positions, threshold in zip(series_of(found, results), found, strict=True):
        for k in positions if threshold.correction else ():
            results[k] = results[k].model_copy(update={"correction": threshold.correction})
    return results


def series_of(found: Sequence[Threshold], traces: Sequence[Condition]) -> list[tuple[int, ...]]:
    """For each threshold, the positions of its traces in the order of recording."""
    left = [
        tuple(sorted(positions))
        for positions in level_series(traces, fewest_levels=1)
        if not traces[positions[0]].contralateral
    ]
    # Where two share their labels, one with a single level is the less likely to have a threshold.
    left.sort(key=lambda positions: len({traces[k].level_db for k in positions}) == 1)
    each = []
    for threshold in found:
        positions = next((p for p in left if _labels(traces[p[0]]) == _labels(threshold)), ())
        left = [other for other in left if other != positions]
        each.append(positions)
    return each


def _labels(of: Condition | Threshold) -> tuple[str | None, ...]:
    return of.ear, of.stimulus, of.level_scale, of.step


def _undetermined(found: Threshold) -> Threshold:
    return found.model_copy(update={"threshold_db": None, "absent_at_db": None, "bracketed": False})


def _as_ruled(
    by_rule: Threshold, overrule: Overrule, series: list[Trace], found: Sequence[Threshold]
) -> Threshold:
    """No ruling lifts the risk of crossover: that follows from the level and its masking."""
    level_db = overrule.level_db
    heard_db = level_db if overrule.to in ("threshold", "or better") else None
    levels_db = [trace.level_db or 0 for trace in series]
    nearest_db = min((db for db in levels_db if db >= (level_db or 0)), default=max(levels_db))
    nearest = [trace for trace in series if trace.level_db == nearest_db]
    nearest = [trace for trace in nearest if trace.response == "present"] or nearest
    to_nhl_db = (nearest[0].hearing_level_db or 0) - nearest_db
    others_db = (
        other.threshold_db + to_nhl_db
        for other in found
        if other.ear != by_rule.ear and _labels(other)[1:] == _labels(by_rule)[1:]
        if other.threshold_db is not None
    )
    other_ear_db = next(others_db, None)

    def at_risk(trace: Trace) -> bool:
        if heard_db is None or trace.crossing_db is None:
            return False
        # A threshold set over the loudest response rests on that one, and nothing louder crossed.
        played_db = min(heard_db, nearest_db) if trace.response == "present" else heard_db
        crossing_db = trace.crossing_db + played_db - nearest_db
        needed_db = needed_masking_db(crossing_db, played_db + to_nhl_db, other_ear_db)
        return is_undermasked(trace.masking_db, needed_db)

    known = by_rule.crossover_risk is not None
    masked = level_db is not None and any(trace.masking_db is not None for trace in nearest)
    return by_rule.model_copy(
        update={
            "threshold_db": heard_db,
            "absent_at_db": level_db if overrule.to == "no response" else None,
            "bracketed": overrule.to == "threshold",
            "masked": masked if known else None,
            "crossover_risk": all(map(at_risk, nearest)) if known else None,
            "overrule": overrule,
        }
    )
