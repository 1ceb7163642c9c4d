"""Turns the first steps of a threshold protocol into searches."""

from collections.abc import Callable, Sequence

import numpy as np

from edge_app.exam.courses import Course
from edge_app.exam.level_search import LevelSearch
from edge_app.exam.mixing import Mixer
from edge_app.exam.protocol import SearchSpec
from edge_app.exam.step import Step
from edge_app.verdict.levels import Span


def searches(
    firsts: Sequence[Course], spec: SearchSpec, mixer: Mixer, warn: Callable[[str], None]
) -> list[LevelSearch]:
    found = [LevelSearch(first, _span(first.step, spec, mixer), mixer, warn) for first in firsts]
    for search in found:
        search.others = [other for other in found if other is not search]
        search.other_ear = next((s for s in search.others if s.step.name == search.step.name), None)
    return found


def _span(first: Step, spec: SearchSpec, mixer: Mixer) -> Span:
    """Whole steps from the first level, and the two ends."""
    start_db = first.train.level_nhl_db
    to_nhl_db = start_db - first.level_db
    highest_db = max(min(spec.highest_db + to_nhl_db, mixer.highest_db(first)), start_db)
    lowest_db = min(spec.lowest_db + to_nhl_db, start_db)
    steps_db = start_db + spec.step_db * np.arange(-200, 200)
    # One just under the highest would take as long and tell the same, if the gap allows for it.
    under_db = highest_db - steps_db
    needless = (under_db < spec.step_db) & (under_db + spec.step_db <= spec.bracket_db)
    inside_db = steps_db[(steps_db > lowest_db) & (under_db > 0) & ~needless]
    levels_db = tuple(
        np.unique(np.round([lowest_db, *inside_db, start_db, highest_db], 2)).tolist()
    )
    # A response within the gap of the lowest level is as good as one at it.
    enough_db = lowest_db + (spec.gap_db or 0) if first.discharge_db is None else first.discharge_db
    low_enough_db = [db for db in levels_db if db <= enough_db + 0.01]
    return Span(levels_db, spec.bracket_db + 0.01, max(low_enough_db, default=levels_db[0]))
