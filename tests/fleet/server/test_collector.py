import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fleet_rig import fill, screening, wait_until
from edge_app.fleet.messages import ExamMessage, Refusal, digest, read
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.web.chart import charts
from edge_app.store.database import now
from tests.fleet.support import archive_of, collecting, message


def changed(payload, **changes):
    return json.dumps(json.loads(payload) | changes).encode()


def test_bad_messages_are_set_aside_and_the_unit_is_told_why(fleet, peer):
    unit, good = peer(fleet, "wavefive/+/receipt"), message(screening())
    bad = {
        b"": "malformed",
        b"\xff\x00": "malformed",
        b"[" * 100_000: "malformed",
        good[:-9]: "malformed",
        changed(good, simulated="no"): "`simulated`",
        changed(good, name="Ada"): "`name`",
        changed(good, revision=2**70): "`revision`",
        changed(good, seconds=float("nan")): "`seconds`",
        changed(good, started_at="2026-01-01T10:00:00"): "`started_at`",
        changed(good, protocol="\ud800"): "malformed",
        changed(good, unit="b"): "another unit",
        b'{"version": 2, "shape": "new"}': "unknown version 2",
        good + b" " * 2**20: "limit is 1 MiB",
    }
    for payload, reason in bad.items():
        assert reason in unit.deliver(payload)
    unit.publish("wavefive//exam", good)
    unit.publish("wavefive/a/status", b"{}")

    assert unit.deliver(good) is None
    assert fleet.count() == 1
    reasons = [reason for (reason,) in fleet.rows("SELECT reason FROM set_aside ORDER BY number")]
    assert len(reasons) == len(bad) + 2
    assert all(part in reason for part, reason in zip(bad.values(), reasons, strict=False))


def test_a_unit_of_the_first_release_is_served_as_it_expects(fleet, peer):
    payload = (Path(__file__).parents[2] / "stored/1/message.json").read_bytes().strip()
    name, unit = json.loads(payload)["unit"], peer(fleet, "wavefive/+/receipt")
    status = {"version": 1, "state": "online", "sent_at": now(), "software_version": "0.1.0"}
    status |= {"calibrated_at": now(), "calibration_due": False, "selftest_passed_at": None}
    status |= {"backlog": 1, "refused": 0, "free_disk_mib": 900}

    unit.publish(f"wavefive/{name}/status", json.dumps(status))
    unit.deliver(payload, name)

    assert unit.said("receipt") == [{"version": 1, "digest": digest(payload), "refusal": None}]
    assert fleet.rows("SELECT unit, attention, backlog FROM unit_health") == [(name, "", 1)]
    assert fleet.rows("SELECT count(*) FROM babies") == [(1,)]


@given(st.lists(st.integers(1, 6), min_size=1, max_size=8))
def test_the_newest_revision_stands_whatever_the_order(revisions):
    payloads = [message(screening(id="x", lost_frames=n), revision=n) for n in revisions]
    with tempfile.TemporaryDirectory() as folder:
        path = archive_of(Path(folder, "f.sqlite"), *payloads)
        with closing(sqlite3.connect(path)) as db:
            held = db.execute("SELECT lost_frames, (SELECT count(*) FROM traces) FROM exams")
            assert held.fetchall() == [(max(revisions), 4)]


def test_a_unit_cannot_overwrite_anothers_exam_but_may_send_a_copy(fleet, peer):
    units, exam = peer(fleet), screening(left="refer", id="x")
    assert units.deliver(message(exam, "a"), "a") is None

    assert "another unit" in units.deliver(message(screening(id="x"), "b", revision=9), "b")
    assert units.deliver(message(exam, "b"), "b") is None

    assert fleet.rows("SELECT unit, left_outcome FROM exams") == [("a", "refer")]


def test_there_is_no_receipt_without_a_commit(rig, peer):
    with collecting(rig) as log, closing(sqlite3.connect(rig.db)) as other:
        unit, first = peer(rig), message(screening())
        other.execute("BEGIN IMMEDIATE")
        unit.publish("wavefive/a/exam", first)
        wait_until(lambda: "locked" in log[-1], "the collector to give up")
        other.rollback()

        assert unit.deliver(message(screening())) is None
        assert (len(unit.said("receipt")), rig.count()) == (1, 1)


def test_a_faulty_unit_cannot_fill_the_disk_or_push_out_anothers_faults(tmp_path):
    with closing(Archive(tmp_path / "f")) as archive, archive.transaction():
        archive.set_aside("b", b"", "why")
        for number in range(1100):
            archive.set_aside("a", b"%d" % number * 3000, "why")
    with closing(sqlite3.connect(tmp_path / "f")) as db:
        kept = db.execute("SELECT count(*), max(length(beginning)) FROM set_aside GROUP BY unit")
        assert kept.fetchall() == [(1000, 4096), (1, 0)]


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)


@given(st.data())
def test_any_changed_field_is_refused_or_can_be_stored_and_drawn(data):
    tree = branch = json.loads(message(screening(right=None)))
    while True:
        keys = list(branch) if isinstance(branch, dict) else range(len(branch))
        key = data.draw(st.sampled_from(keys))
        if not (isinstance(branch[key], dict | list) and branch[key]):
            break
        branch = branch[key]
    branch[key] = data.draw(_JSON)
    payload = json.dumps(tree).encode()
    try:
        exam = read(payload, ExamMessage)
    except Refusal as refusal:
        assert len(str(refusal)) < 400
    else:
        assert len(charts(exam.traces)) == 2
        with tempfile.TemporaryDirectory() as folder:
            archive_of(Path(folder, "f.sqlite"), payload)


@pytest.mark.parametrize("command", ["collector", "dashboard"])
def test_a_file_that_is_no_collectors_database_is_left_alone(command, wavefive, data_dir, rig):
    fill(data_dir, [screening()])
    (data_dir / "notes.txt").write_text("Not a database. " * 100)
    arguments = [command, "--broker", rig.url] if command == "collector" else [command]
    for path in (data_dir / "wavefive.sqlite", data_dir / "notes.txt"):
        before = path.read_bytes()
        ran = wavefive(*arguments, "--db", path)
        assert ran.code == 2 and path.name in ran.err
        assert path.read_bytes() == before
