from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_app.pathway.rules import load_rules
from edge_app.pathway.standing import Sitting, objections, standing_of
from wavefive_errors import InputError

RULES = load_rules()
OUTCOMES = {"P": "pass", "R": "refer", "I": "incomplete"}


def sittings(story, **facts):
    """ "PR P-" is two sittings, right ear first; the second never reached the left."""
    return [
        Sitting(
            str(number),
            "",
            outcomes={
                e: OUTCOMES[c] for e, c in zip(("right", "left"), w, strict=True) if c != "-"
            },
            **facts,
        )
        for number, w in enumerate(story.split())
    ]


@pytest.mark.parametrize(
    ("story", "facts", "state"),
    [
        ("", {}, "unscreened"),
        ("PP", {}, "passed"),
        ("P-", {}, "incomplete"),
        ("P- -P", {}, "incomplete"),
        ("II II II PP", {}, "passed"),
        ("PR", {}, "rescreen"),
        ("PR -P", {}, "rescreen"),
        ("PR II PP", {}, "passed"),
        ("PR RP", {}, "audiology"),
        ("PR PR PP", {}, "audiology"),
        ("PP II", {}, "passed"),
        ("PP PR", {}, "audiology"),
        ("PR", {"risks": ("intensive-care",)}, "audiology"),
        ("PR PP", {"risks": ("intensive-care",)}, "audiology"),
        ("PP", {"risks": ("intensive-care",)}, "passed"),
        ("PP", {"risks": ("meningitis",)}, "audiology"),
        ("PP", {"risks": ("cmv",)}, "later_test"),
        ("PP", {"risks": ("another site's",)}, "later_test"),
        ("PP", {"level_nhl_db": 60}, "incomplete"),
        ("PP", {"age_weeks": 33.9}, "incomplete"),
        ("PP", {"age_weeks": 34}, "passed"),
        ("PP", {"age_weeks": 67}, "audiology"),
        ("RR", {"voided": True}, "unscreened"),
        ("--", {"not_screened": "parental refusal"}, "incomplete"),
    ],
)
def test_each_history_has_its_state(story, facts, state):
    assert standing_of(sittings(story, **facts), RULES).state == state


def test_a_risk_learnt_later_counts_and_an_unverified_one_is_provisional():
    assert standing_of(sittings("PP"), RULES, ["meningitis"]).state == "audiology"
    assert "provisional" in standing_of(sittings("PP"), RULES, ["asphyxia"]).reason
    assert "provisional" not in standing_of(sittings("PP"), RULES, ["cmv"]).reason


def test_a_screening_is_objected_to_only_when_it_is_not_due():
    def against(story, age_weeks=40, both_ears=True):
        standing = standing_of(sittings(story), RULES)
        return " ".join(objections(standing, RULES, age_weeks=age_weeks, both_ears=both_ears))

    assert against("") == against("PR") == against("PI", age_weeks=None) == ""
    assert "2 of 2" in against("PR PR") and "passed" in against("PP")
    assert "Too young" in against("", 33) and "Too old" in against("", 70)
    assert "both ears" in against("PR", both_ears=False)


@pytest.mark.parametrize(
    ("gestation_weeks", "age_weeks", "objected"), [(30, None, 1), (30, 35, 0), (34, None, 0)]
)
def test_a_preterm_baby_of_unknown_age_may_be_too_young(gestation_weeks, age_weeks, objected):
    ages = {"age_weeks": age_weeks, "gestation_weeks": gestation_weeks}
    assert len(objections(standing_of([], RULES), RULES, **ages)) == objected


@settings(max_examples=300)
@given(st.lists(st.tuples(st.text("PRI-", min_size=2, max_size=2), st.booleans()), max_size=6))
def test_no_baby_is_cleared_without_a_pass_of_both_ears_after_its_last_refer(drawn):
    history = sittings(" ".join(word for word, _ in drawn))
    history = [replace(s, voided=void) for s, (_, void) in zip(history, drawn, strict=True)]
    words = [word for word, void in drawn if not void]
    counted = [word for word in words if "R" in word or word == "PP"]
    cleared = bool(counted) and counted[-1] == "PP" and not any("R" in w for w in counted[1:])
    assert standing_of(history, RULES).open == (bool(words) and not cleared)


def test_a_site_changes_only_what_it_names(tmp_path):
    (tmp_path / "pathway.toml").write_text(
        "most_screenings = 3\nboth_ears_in_one_sitting = false\n"
        "[risks]\ncmv = { effects = ['no_screening'] }\n"
        "zika = { label = 'Zika', effects = ['later_test'] }"
    )
    rules = load_rules(tmp_path)
    assert standing_of(sittings("PR PR"), rules).state == "rescreen"
    assert standing_of(sittings("PR -P"), rules).state == "passed"
    assert standing_of(sittings("PR RP"), rules).state == "rescreen"
    assert standing_of([], rules, ["cmv"]).reason == "No screening with congenital CMV."
    assert rules.risk_names(["ZIKA", " NICU", "family history"]) == (
        "family-history",
        "intensive-care",
        "zika",
    )


@pytest.mark.parametrize(
    "text", ["most_screenings = 0", "oldest_weeks = 3", "most = 1", "risks = 1"]
)
def test_a_mistake_in_the_sites_file_is_named(tmp_path, text):
    (tmp_path / "pathway.toml").write_text(text)
    with pytest.raises(InputError, match=r"pathway\.toml"):
        load_rules(tmp_path)
