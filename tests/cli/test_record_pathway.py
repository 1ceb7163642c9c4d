"""`record` never refuses what the pathway objects to: it warns, and stores the warning."""

from datetime import date, timedelta

import pytest

import edge_app
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.unit.status import DAILY_CHECK_KIND
from tests.store.aged_exams import add_screening

BRIEF = ("--sim", "newborn", "--seed", 1, "--sweeps", 2, "--sample-rate-hz", 4000)


def born(days_ago):
    return date.today() - timedelta(days=days_ago)


@pytest.fixture
def store(data_dir):
    with Store(data_dir) as store:
        yield store


@pytest.fixture
def screen(wavefive):
    return lambda *options: wavefive("record", "--protocol", "screen", *BRIEF, *options)


def test_what_was_told_once_is_used_again_and_ages_the_virtual_patient(screen):
    told = ("--birth-date", born(14), "--gestation-weeks", "34+4", "--risk", "NICU")
    first = screen("--patient", "B1", *told, "--operator", " Kim ", "--json").json["exam"]
    assert (first["operator"], first["warnings"]) == ("Kim", [])
    again = screen("--patient", " b1", "--risk", "cmv", "--json").json["exam"]
    assert (again["patient"], again["risks"]) == (" b1", ["cmv", "intensive-care"])
    assert again["age_weeks"] == again["settings"]["simulation"]["age_weeks"] == 36.57
    choices = {"patient": "B1", "sim": "adult", "sweeps": 2, "sample_rate_hz": 4000, "ear": "left"}
    assert edge_app.run_exam("diagnostic", **choices).exam.population == "newborn"


def test_a_third_screening_runs_with_a_stored_warning_and_clears_nobody(screen, store, wavefive):
    for _ in range(2):
        add_screening(store, "B1", "refer", simulated=True)
    ran = screen("--patient", "b1", "--reason", "The parents asked")
    assert ran.code == 0 and "Warning: Against the pathway: REFER in the left ear" in ran.err
    exam = store.exams()[0]
    assert "screening 2 of 2" in exam.against_pathway[0] and exam.against_pathway[0] in ran.err
    assert exam.override_reason == "The parents asked"
    shown = " ".join(wavefive("show", exam.id).out.split())
    assert "Against the pathway" in shown and "because: The parents asked" in shown
    assert "Next: REFER in the left ear at screening 2 of 2. Refer to an audiologist." in shown


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--risk", "meningitis"), "No screening with meningitis"),
        (("--birth-date", born(7), "--gestation-weeks", 30), "Too young"),
        (("--birth-date", born(200)), "Too old"),
        (("--ear", "left"), "both ears in one sitting"),
    ],
)
def test_a_screening_that_is_not_due_is_warned_of(screen, options, words):
    [warning] = screen("--patient", "B1", *options, "--json").json["exam"]["warnings"]
    assert words in warning


def test_a_birth_date_that_disagrees_never_joins_the_known_baby(screen, store):
    known = add_screening(store, Patient("B1", "Zoë", born(3)), "refer", simulated=True)
    for told in (born(5), born(5)):
        exam = screen("--patient", "B1", "--birth-date", told, "--json").json["exam"]
        assert exam["patient"] == "B1 #2" and store.patient(exam["id"]).name is None
    assert "disagrees" in store.history("B1 #2")[0].warnings[0]
    assert [exam.id for exam in store.history("B1")] == [known]
    assert "Several patients share this id" in screen("--patient", "B1").err


def test_a_unit_whose_daily_check_failed_plays_no_screening(screen, store):
    store.unit_log.add(DAILY_CHECK_KIND, {"simulated": True, "passed": False})
    result = screen("--json").json
    assert set(result["exam"]["outcomes"].values()) == {"incomplete"}
    screens = [trace["screen"] for trace in result["traces"] if trace["screen"]]
    assert all("daily check failed" in s["reason"] and not s["sweeps_used"] for s in screens)


@pytest.mark.parametrize(
    ("option", "typed", "words"),
    [
        ("--birth-date", "03/04/2025", "year-month-day"),
        ("--birth-date", born(-1), "in the future"),
        ("--gestation-weeks", "nan", "20 to 45"),
        ("--gestation-weeks", "35+7", "20 to 45"),
        ("--gestation-weeks", "46", "20 to 45"),
        ("--risk", "measles", "meningitis, atresia"),
        ("--operator", "\udcff", "UTF-8"),
    ],
)
def test_a_bad_detail_is_refused_before_anything_is_stored(screen, store, option, typed, words):
    ran = screen(option, typed)
    assert ran.code == 2 and words in ran.err and not store.exams()


def test_the_norms_and_the_level_limit_go_by_the_age_since_conception():
    def request(days, gestation_weeks):
        patient = Patient("B1", birth_date=born(days), gestation_weeks=gestation_weeks)
        return Request(load_protocol("diagnostic"), patient)

    assert [request(200, weeks).population(None) for weeks in (28, None)] == ["newborn", "adult"]
    assert [request(1120, weeks).infant(None) for weeks in (28, None)] == [True, False]
    assert request(1090, 43).infant(None)
