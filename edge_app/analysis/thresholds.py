"""The threshold of each level series, and whose ear it is."""

import math
from collections.abc import Sequence
from dataclasses import replace

from edge_app.analysis.corrections import Corrections, built_in_corrections
from edge_app.analysis.result import Correction, Repeats, Threshold, TraceResult
from edge_app.analysis.series import level_series
from edge_app.analysis.trace import Trace
from edge_app.verdict.crossover import is_undermasked, needed_masking_db
from edge_app.verdict.levels import agreed, softest_db
from edge_app.verdict.search import frequency_hz
from edge_app.verdict.terms import Response

_Level = Trace | TraceResult


def thresholds(
    traces: Sequence[_Level],
    repeats: Sequence[Repeats] = (),
    corrections: Corrections | None = None,
) -> list[Threshold]:
    """For each ipsilateral series whose responses could be tested. A search may have one level."""
    levels = _with_repeats(traces, repeats)
    each = ([levels[k] for k in positions] for positions in level_series(levels, fewest_levels=1))
    all_series = [
        series
        for series in each
        if not (series[0].contralateral or series[0].clamped)
        and (series[0].bracket_db or series[0].level_db != series[-1].level_db)
        and any(level.response != "untested" for level in series)
    ]
    return [
        _threshold(series, _other_ear_db(series[0], all_series), corrections)
        for series in all_series
    ]


def _other_ear_db(own: _Level, all_series: Sequence[Sequence[_Level]]) -> float | None:
    """In dB nHL, as the rule of masking is."""
    for series in all_series:
        other = series[0]
        if other.ear != own.ear and (other.stimulus, other.step) == (own.stimulus, own.step):
            heard_db = softest_db(_verdicts(series))
            return next((t.hearing_level_db for t in series if t.level_db == heard_db), None)
    return None


def _with_repeats(traces: Sequence[_Level], repeats: Sequence[Repeats]) -> list[_Level]:
    """Repeats count together, but for a search's: each of those was recorded to its own answer."""
    levels = list(traces)
    for found in repeats:
        for k in found.traces:
            level = levels[k]
            if not (level.bracket_db or level.automatic_response):
                trace = level if isinstance(level, Trace) else level.to_trace()
                levels[k] = replace(trace, response=found.response)
    return levels


def _threshold(
    series: Sequence[_Level], other_ear_db: float | None, corrections: Corrections | None
) -> Threshold:
    def at_risk(level: _Level) -> bool:
        needed_db = needed_masking_db(level.crossing_db, level.hearing_level_db or 0, other_ear_db)
        return is_undermasked(level.masking_db, needed_db)

    # A level no softer, masked better, has the last word: if it is absent, or surely this ear's.
    surer = [
        level
        for level in series
        if level.response == "absent"
        or (level.response == "present" and level.bracket_db and not at_risk(level))
    ]
    series = [
        level
        for level in series
        if level.automatic_response
        or not (level.response == "present" and at_risk(level))
        or not any(_masks_better(other, level) for other in surer)
    ]
    first, verdicts = series[0], _verdicts(series)
    threshold_db = softest_db(verdicts)
    below_db = [db for db in verdicts if db < (math.inf if threshold_db is None else threshold_db)]
    absent_at_db = max((db for db in below_db if verdicts[db] == "absent"), default=None)
    # A search strides, so the next level that it tried may be far down.
    bracket_db = max(level.bracket_db or 0 for level in series)
    bracketed = (threshold_db is not None and absent_at_db is not None) and (
        threshold_db - absent_at_db <= bracket_db + 0.01
        if bracket_db
        else absent_at_db == max(below_db)
    )
    bound_db = absent_at_db if threshold_db is None else threshold_db
    bounds = [t for t in series if t.level_db == bound_db and t.response == verdicts[bound_db or 0]]
    known = first.crossing_db is not None
    correction = _correction(first, corrections or built_in_corrections())
    return Threshold(
        ear=first.ear,
        threshold_db=threshold_db,
        stimulus=first.stimulus,
        level_scale=first.level_scale,
        step=first.step,
        absent_at_db=absent_at_db,
        bracketed=bracketed,
        frequency_hz=frequency_hz(first.stimulus),
        ehl_db=threshold_db + correction.db if correction and threshold_db is not None else None,
        correction=correction,
        masked=any(level.masking_db is not None for level in bounds) if known else None,
        crossover_risk=(threshold_db is not None and all(map(at_risk, bounds))) if known else None,
    )


def _masks_better(level: _Level, than: _Level) -> bool:
    no_softer = (level.level_db or 0) >= (than.level_db or 0)
    return no_softer and (level.masking_db or 0) > (than.masking_db or 0)


def _verdicts(series: Sequence[_Level]) -> dict[float, Response]:
    """The operator's word stands."""
    verdicts: dict[float, Response] = {}
    for level_db in {level.level_db or 0 for level in series}:
        here = [level for level in series if level.level_db == level_db]
        ruled = [t for t in here if t.automatic_response and t.response != "inconclusive"]
        verdicts[level_db] = agreed(level.response for level in ruled or here)
    return verdicts


def _correction(level: _Level, corrections: Corrections) -> Correction | None:
    db = corrections.db_for(level.stimulus)
    if db is None or level.level_scale != "nHL" or level.population == "other":
        return None
    return Correction(db=db, source=corrections.source, provisional=not corrections.verified)
