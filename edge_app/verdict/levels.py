"""What a train's levels say of its threshold, and which to record next. All are in dB nHL."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from edge_app.verdict.growth import Growth
from edge_app.verdict.limits import ABSENT_NV
from edge_app.verdict.terms import Response

# So that no sleeping baby is given much more than it needs.
_STRIDE_DB = 15.0
_WIDEST_RANGE_DB = 20.0
# Where a response of this size would show, a louder level may still give an answer.
_FINDABLE_NV = 3 * ABSENT_NV
_MOST_UNANSWERED = 2


class _Odds(NamedTuple):
    """The chance at which a search goes to a level, and the lower one at which it stays."""

    go: float
    stay: float


# A response this large is soon found, and one this small soon ruled out.
_CLEAR_NV, _FAINT_NV = 52.0, 18.0
# At the discharge level a find ends the search, so there a smaller one is worth the wait.
_CLEAR_AT_DISCHARGE_NV = 45.0
_FOR_FIRST, _FOR_CLEAR, _FOR_FAINT = _Odds(0.65, 0.35), _Odds(0.5, 0.3), _Odds(0.45, 0.35)
# In time to spare, sizes nearer to each other will do.
_SLOW_CLEAR_NV, _SLOW_FAINT_NV, _STAYING_BONUS = 40.0, 25.0, 0.15


class Span(NamedTuple):
    """A search ends with a response at `discharge_db`, or with none at most `gap_db` under one."""

    levels_db: tuple[float, ...]
    gap_db: float
    discharge_db: float


class Choice(NamedTuple):
    """A `spare` level would narrow a range, but is not worth making the exam longer for."""

    level_db: float
    spare: bool = False


def agreed(responses: Iterable[Response | None]) -> Response:
    """Recordings of one level that disagree leave it open."""
    clear = [response for response in set(responses) if response in ("present", "absent")]
    return (len(clear) == 1 and clear[0]) or "inconclusive"


def softest_db(verdicts: Mapping[float, Response]) -> float | None:
    """Going down, a response counts until a level is quiet and has none.

    A lone response below such a level is more likely chance than hearing. Two in a row count.
    """
    levels_db = sorted((db for db in verdicts if verdicts[db] != "inconclusive"), reverse=True)
    found_db, unbroken, heard_above = None, True, False
    for level_db in levels_db:
        heard = verdicts[level_db] == "present"
        unbroken = heard and (unbroken or heard_above)
        found_db, heard_above = level_db if unbroken else found_db, heard
    return found_db


def may_go_on(verdicts: Mapping[float, Response], excludes_nv: float | None) -> bool:
    """After a level that ruled out this much. Noise or a loose lead is no reason to play louder."""
    if list(verdicts.values()).count("inconclusive") >= _MOST_UNANSWERED:
        return False
    return softest_db(verdicts) is not None or (excludes_nv or math.inf) <= _FINDABLE_NV


def next_level(
    verdicts: Mapping[float, Response],
    growth: Growth,
    span: Span,
    now: Choice,
    tried_db: Collection[float],
) -> Choice | None:
    """None when it is found. `verdicts` are of the finished levels among `tried_db`.

    A level that is not about to give an answer is left, and may be taken up again later.
    """
    now_db, heard_db = now.level_db, softest_db(verdicts)
    above_db = math.inf if heard_db is None else heard_db
    absent_db = (db for db in verdicts if verdicts[db] == "absent" and db < above_db)
    below_db = max(absent_db, default=-math.inf)
    if above_db <= span.discharge_db or above_db - below_db <= span.gap_db:
        return None
    loudest_db = max([now_db, *tried_db])
    next_db = min((db for db in span.levels_db if db > loudest_db), default=loudest_db)
    reach_db = max(loudest_db + _STRIDE_DB + 0.01, next_db)
    open_db = [
        db
        for db in span.levels_db
        if below_db < db < above_db and db <= reach_db and db not in verdicts
    ]
    if not open_db:
        return None

    def is_likely(level_db: float, chance: float, odds: _Odds) -> bool:
        return chance >= (odds.stay if level_db == now_db and not now.spare else odds.go)

    def is_clear(level_db: float) -> bool:
        size_nv = _CLEAR_AT_DISCHARGE_NV if level_db == span.discharge_db else _CLEAR_NV
        odds = _FOR_FIRST if heard_db is None else _FOR_CLEAR
        return is_likely(level_db, growth.chance(level_db, size_nv), odds)

    def is_faint(level_db: float) -> bool:
        return is_likely(level_db, 1 - growth.chance(level_db, _FAINT_NV), _FOR_FAINT)

    clear_db = [db for db in open_db if db >= span.discharge_db and is_clear(db)]
    if heard_db is None:
        # Where none is clear, the loudest that is left must rule a response out.
        return Choice(now_db if now_db in clear_db else min(clear_db, default=open_db[-1]))
    faint_db = [db for db in open_db if is_faint(db)]
    closing_db = [db for db in faint_db if db >= heard_db - span.gap_db]
    if span.discharge_db in clear_db:
        return Choice(span.discharge_db)
    # A response in between would take long to find, and longer to rule out: that leaves a range.
    for choices_db in (closing_db, clear_db, faint_db[::-1]):
        if choices_db:
            return Choice(now_db if now_db in choices_db else choices_db[0])
    # A wide one is worth the wait.
    if heard_db - below_db > _WIDEST_RANGE_DB:
        return Choice(now_db if now_db in open_db else open_db[len(open_db) // 2])

    def promise(level_db: float) -> float:
        closes = level_db >= heard_db - span.gap_db
        faint = closes * (1 - growth.chance(level_db, _SLOW_FAINT_NV))
        clear = growth.chance(level_db, _SLOW_CLEAR_NV)
        return max(faint, clear) + _STAYING_BONUS * (level_db == now_db)

    return Choice(max(open_db, key=promise), spare=True)
