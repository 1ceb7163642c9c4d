import pytest

from edge_app.store.patient import Patient
from edge_app.store.retention import remove_expired
from edge_app.store.store import Store
from tests.store.aged_exams import add_exam, add_screening, ago, ids
from tests.store.clocks import calendar_for


@pytest.fixture
def calendar(monkeypatch):
    return calendar_for(monkeypatch)


@pytest.fixture
def store(data_dir, calendar):
    with Store(data_dir) as store:
        yield store


def test_only_old_exams_that_the_collector_has_are_removed(data_dir, calendar):
    with Store(data_dir) as store:
        add_exam(store, "gone", confirmed=True, name="Wilhelmina")
        add_exam(store, "waiting")
        add_exam(store, "refused")
        store.outbox.refuse("refused", store.revision("refused"), "too large")
        add_exam(store, "noted since", confirmed=True)
        store.add_note("noted since", "recalled")
        calendar.run_for(3)
        add_exam(store, "recent", days_ago=-3, confirmed=True)
        calendar.run_for(29)
        assert remove_expired(data_dir, 30) == 1
        assert ids(store) == ["waiting", "refused", "noted since", "recent"]
        assert (store.sweeps.count("gone", 0), store.sweeps.count("recent", 0)) == (0, 3)
    assert not any(b"ilhelmina" in file.read_bytes() for file in data_dir.glob("*.sqlite*"))


def test_nothing_goes_for_a_baby_whose_follow_up_is_open(store, calendar):
    kept = [
        add_screening(store, "referred", "refer"),
        add_screening(store, "one ear", None),
        add_screening(store, Patient("cmv", risks=("cmv",))),
        add_screening(store, None, "refer"),
        add_screening(store, "referred", simulated=True, outcomes={"left": "refer"}),
        add_screening(store, "referred", None, None, protocol="diagnostic", settings={}),
    ]
    add_screening(store, "rescreened", "refer")
    add_screening(store, "rescreened")
    add_screening(store, None)
    calendar.run_for(400)
    assert remove_expired(store.folder, 30) == 3
    assert ids(store) == kept
    assert store.patients.find("referred") and not store.patients.find("rescreened")


def test_a_babys_screenings_go_together(store, calendar):
    add_screening(store, "B1")
    calendar.run_for(20)
    add_screening(store, "B1", "incomplete", started_at=ago(-20))
    calendar.run_for(20)
    assert remove_expired(store.folder, 30) == 0
    calendar.run_for(20)
    assert remove_expired(store.folder, 30) == 2


@pytest.mark.parametrize("restarted", [False, True])
def test_a_clock_that_jumps_removes_nothing(store, calendar, restarted):
    add_screening(store, "B1")
    add_screening(store, "set late", started_at="1970-01-01T00:00:00+00:00")
    calendar.run_for(29.9)
    assert remove_expired(store.folder, 30) == 0
    calendar.ahead_days += 3650
    if restarted:
        calendar.restart(0)
    assert remove_expired(store.folder, 30) == remove_expired(store.folder, 30) == 0


def test_a_unit_that_is_off_at_night_still_counts_the_days(store, calendar):
    add_screening(store, "B1")
    removed = []
    for _ in range(5):
        calendar.restart(after_days=1.01)
        removed.append(remove_expired(store.folder, 3))
    assert removed == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(("settings", "kept"), [("", True), ("[storage]\nkeep_days = 30", False)])
def test_an_exam_applies_the_setting(wavefive, store, calendar, settings, kept):
    add_exam(store, "old", confirmed=True)
    calendar.run_for(32)
    (store.folder / "settings.toml").write_text(settings)
    options = ("--protocol", "diagnostic", "--sim", "adult", "--sweeps", 1, "--ear", "left")
    assert wavefive("record", *options).code == 0
    assert ("old" in ids(store)) == kept
