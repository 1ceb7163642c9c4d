import pytest

from edge_app.pathway.repeats import ear_to_repeat, may_still_pass
from edge_app.pathway.standing import standing_of
from tests.pathway.test_standing import RULES, sittings


@pytest.mark.parametrize(
    ("story", "ear", "hope"),
    [
        ("PP", None, False),
        ("PR", None, False),
        ("PI", "left", True),
        ("-P", "right", True),
        ("I-", "both", True),
        ("RI", "left", False),
        ("PR II", "both", True),
        ("PR PR II", "both", False),
    ],
)
def test_only_an_ear_without_a_verdict_is_repeated(story, ear, hope):
    history = sittings(story)
    assert ear_to_repeat(history[-1].outcomes) == ear
    assert may_still_pass(history[-1].outcomes, standing_of(history, RULES)) == hope


@pytest.mark.parametrize("story", ["PI", "PP"])
def test_a_baby_who_is_too_young_waits(story):
    [early], [later] = sittings(story, age_weeks=32), sittings("PI", age_weeks=35)
    standing = standing_of([early], RULES)
    assert "old enough" in standing.next_step and not may_still_pass(early.outcomes, standing)
    assert may_still_pass(later.outcomes, standing_of([early, later], RULES))
