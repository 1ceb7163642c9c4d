import pytest

from edge_app.store.retention import remove_expired
from edge_app.store.store import Store
from tests.store.aged_exams import add_exam, ids


def test_only_old_exams_that_the_collector_has_are_removed(data_dir):
    with Store(data_dir) as store:
        add_exam(store, "gone", days_ago=31, confirmed=True, name="Wilhelmina")
        add_exam(store, "waiting", days_ago=4000)
        add_exam(store, "refused", days_ago=99)
        store.outbox.refuse("refused", store.revision("refused"), "too large")
        add_exam(store, "noted since", days_ago=99, confirmed=True)
        store.add_note("noted since", "recalled")
        add_exam(store, "recent", days_ago=29, confirmed=True)
        assert remove_expired(data_dir, 30) == 1
        assert ids(store) == ["waiting", "refused", "noted since", "recent"]
        assert (store.sweeps.count("gone", 0), store.sweeps.count("recent", 0)) == (0, 3)
    assert not any(b"ilhelmina" in file.read_bytes() for file in data_dir.glob("*.sqlite*"))


@pytest.mark.parametrize(("settings", "kept"), [("", True), ("[storage]\nkeep_days = 30", False)])
def test_an_exam_applies_the_setting(wavefive, data_dir, settings, kept):
    with Store(data_dir) as store:
        add_exam(store, "old", days_ago=31, confirmed=True)
        (data_dir / "settings.toml").write_text(settings)
        options = ("--protocol", "diagnostic", "--sim", "adult", "--sweeps", 1, "--ear", "left")
        assert wavefive("record", *options).code == 0
        assert ("old" in ids(store)) == kept
