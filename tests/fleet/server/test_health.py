import shutil
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.fleet_rig import fill, screening, wait_until
from edge_app.fleet.messages import Status
from edge_app.fleet.server import health
from edge_app.store.store import Store
from edge_app.unit.status import DAILY_CHECK_KIND
from tests.fleet.support import collecting


def in_hours(hours):
    return (datetime.now(UTC) + timedelta(hours=hours)).isoformat()


def status(hours_ago=0, **changes):
    at = in_hours(-hours_ago)
    fields = {"version": 1, "state": "online", "sent_at": at, "software_version": "1", "refused": 0}
    fields |= {"calibrated_at": at, "calibration_due": False, "selftest_passed_at": None}
    return Status(**fields | {"backlog": 0, "free_disk_mib": 5000} | changes)


def attention(ward, *statuses):
    with ward.archive.transaction():
        for each in statuses:
            ward.archive.add_status("a", each, replayed=False)
    return [unit["attention"] for unit in health.units(ward.archive.db)]


def test_units_that_need_attention_come_first(ward):
    archive = ward.archive
    with archive.transaction():
        archive.add_status("fine", status(), replayed=False)
        archive.add_status("quiet", status(hours_ago=25), replayed=True)
        archive.add_status("full", status(free_disk_mib=9, calibration_due=True), replayed=False)
        archive.add_status("unplugged", status(backlog=1), replayed=False)
        archive.add_status("unplugged", status(99, state="lost", backlog=7), replayed=False)
    assert archive.db.execute("SELECT unit, attention, backlog FROM unit_health").fetchall() == [
        ("quiet", "silent", 0),
        ("full", "calibration due, disk nearly full", 0),
        ("unplugged", "connection lost", 1),
        ("fine", "", 0),
    ]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hours_ago": 1}, "clock wrong"),
        ({"hours_ago": -1}, "clock wrong"),
        ({"daily_check_failed": True}, "daily check failed"),
        ({"selftest_failed": True}, "self-test failed"),
        ({"certificate_ends_at": in_hours(24 * 59)}, "certificate ends soon"),
        ({"certificate_ends_at": in_hours(-1)}, "certificate expired"),
        ({"certificate_ends_at": in_hours(24 * 61)}, ""),
    ],
)
def test_trouble_shows_until_it_is_mended(changes, words, ward):
    assert attention(ward, status(**changes)) == [words]
    assert attention(ward, status()) == [""]


@pytest.mark.parametrize("kind", ["run", "boot", "series"])
def test_a_restart_is_no_clone_but_two_that_take_turns_are(kind, ward):
    assert attention(ward, *(status(**{kind: token}) for token in "aabbc")) == [""]
    assert attention(ward, status(**{kind: "b"})) == ["cloned"]


def test_a_retired_unit_is_left_alone_unless_it_reports_again(wavefive, ward, db):
    def retire(unit):
        options = ("--unit", unit, "--by", "Kim", "--reason", "Dropped")
        return wavefive("programme", "retire", "--db", db, *options).code

    attention(ward, status())
    assert (retire("b"), retire("a")) == (2, 0)
    with ward.archive.transaction():
        ward.archive.add_status("a", status(hours_ago=-9), replayed=True)
    assert attention(ward) == []
    wait_until(lambda: attention(ward, status()) == ["retired but in use"], "the next second")


def test_a_copied_card_and_a_failed_check_reach_the_server(wavefive, fleet, data_dir, monkeypatch):
    once = ("sync", "--once", "--broker", fleet.url)
    fill(data_dir, [screening()])
    wavefive(*once)
    clone = shutil.copytree(data_dir, fleet.folder / "clone")
    found = []
    for folder in (data_dir, clone):
        monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(folder))
        fill(folder, [screening()])
        with Store(folder) as store:
            store.unit_log.add(DAILY_CHECK_KIND, {"simulated": False, "passed": folder == clone})
        assert wavefive(*once).code == 0
        [unit] = wavefive("programme", "units", "--db", fleet.db, "--json").json["units"]
        found.append(unit["attention"])
    assert found == ["daily check failed, not calibrated", "cloned, not calibrated"]
    assert fleet.count() == 3


def test_a_collector_without_a_broker_or_stopped_or_killed_is_reported(wavefive, rig, monkeypatch):
    def trouble():
        return wavefive("programme", "list", "--db", rig.db).err

    monkeypatch.setattr("edge_app.fleet.server.collector.HEARTBEAT_S", 0.2)
    with collecting(rig):
        wait_until(lambda: not trouble(), "a sign of life")
        rig.kill("broker")
        wait_until(lambda: "cannot reach the broker" in trouble(), "the warning")
    assert "has stopped" in trouble()

    rig.start_broker()
    rig.start_collector()
    wait_until(lambda: not trouble(), "a sign of life")
    rig.kill("collector")
    monkeypatch.setattr(health, "_LONGEST_SILENCE", timedelta(seconds=1))
    wait_until(lambda: "has stopped" in trouble(), "the warning")
