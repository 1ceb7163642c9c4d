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
