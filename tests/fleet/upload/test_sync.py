import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

from benchmarks.fleet_rig import fill, free_port, screening, wait_until
from benchmarks.fleet_trial import kill_trial
from edge_app.analysis.operator_marks import with_mark
from edge_app.fleet.broker import find_broker
from edge_app.fleet.link import Link
from edge_app.fleet.messages import digest
from edge_app.store.store import Store
from tests.fleet.support import collecting


def once(wavefive, rig, *more):
    return wavefive("sync", "--broker", rig.url, "--once", "--json", *more)


def uploads(folder):
    with Store(folder) as store:
        return [exam.upload for exam in reversed(store.exams())]


def note(folder, exam_id, text):
    (folder / "settings.toml").write_text("[fleet]\nsend_notes = true\n")
    with Store(folder) as store:
        store.add_note(exam_id, text)


def receipt(payload, refusal=None):
    return json.dumps({"version": 1, "digest": digest(payload), "refusal": refusal})


def exams_heard(listener):
    return [heard for heard in list(listener.heard) if heard.topic.endswith("/exam")]


def test_a_recorded_exam_arrives_with_its_curves_and_no_setup(wavefive, rig, data_dir):
    rig.start_collector()
    options = ("--ear", "left", "--sweeps", 50, "--sample-rate-hz", 8000, "--curves", "--json")
    recorded = wavefive("record", "--protocol", "diagnostic", "--sim", "adult", *options).json

    summary = once(wavefive, rig).json

    assert (summary["confirmed"], summary["waiting"], summary["refused"]) == (1, 0, [])
    assert uploads(data_dir) == ["confirmed"]
    assert rig.rows("SELECT id, simulated FROM exams") == [(recorded["exam"]["id"], 1)]
    sent = json.loads(rig.rows("SELECT message FROM messages")[0][0])
    for got, trace in zip(sent["traces"], recorded["traces"], strict=True):
        assert got["curve"]["uv"] == pytest.approx(trace["curve"]["uv"], abs=1e-4)
        assert got["response"] == trace["response"]
    assert once(wavefive, rig).json == summary | {"confirmed": 0}


def test_no_exam_is_lost_or_doubled_when_each_part_is_killed(make_rig):
    with make_rig(tls=False) as rig:
        found = kill_trial(rig, exams=150, rounds=3, seed=1)
    assert (found.lost, found.doubled, found.stale, found.early, found.unconfirmed) == (0,) * 5


def test_the_brokers_acknowledgement_confirms_nothing(wavefive, rig, data_dir, impatient):
    fill(data_dir, [screening()])
    ran = once(wavefive, rig)
    assert ran.code == 3 and "Check that the collector runs" in ran.err
    assert json.loads(ran.out)["waiting"] == 1
    assert uploads(data_dir) == ["waiting"]


def test_a_broker_that_is_down_or_mute_is_exit_3(wavefive, data_dir, impatient):
    fill(data_dir, [screening()])
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for port, cause in ((mute.getsockname()[1], "not answer"), (free_port(), "Cannot reach")):
            ran = wavefive("sync", "--broker", f"mqtt://127.0.0.1:{port}", "--once")
            assert ran.code == 3 and cause in ran.err


def test_reconnecting_backs_off(tmp_path, monkeypatch):
    clock, tries = [0.0], []
    link = Link(find_broker("mqtt://127.0.0.1", tmp_path), "a", [], on_ready=print, log=print)

    def refuse(*_):
        tries.append(clock[0])
        raise ConnectionRefusedError

    class Clock:
        monotonic = staticmethod(lambda: clock[0])
        sleep = staticmethod(lambda seconds: clock.__setitem__(0, clock[0] + seconds + 1e-6))

    monkeypatch.setattr("paho.mqtt.client.Client.connect", refuse)
    monkeypatch.setattr("edge_app.fleet.link.time", Clock)
    while len(tries) < 13:
        link.poll(10)
    assert tries[1] - tries[0] < 1
    assert all(30 <= tries[n + 1] - tries[n] <= 61 for n in (9, 10, 11))


def test_a_change_made_while_the_exam_is_on_its_way_is_sent_too(rig, peer, spawn, data_dir):
    (exam_id,) = fill(data_dir, [screening()])
    listener = peer(rig)
    spawn("sync", "--broker", rig.url)
    first = wait_until(lambda: exams_heard(listener), "the exam")[0]
    note(data_dir, exam_id, "Asleep.")

    listener.publish(first.topic.replace("exam", "receipt"), "not a receipt")
    listener.publish(first.topic.replace("exam", "receipt"), receipt(first.payload))

    wait_until(lambda: len({exam["revision"] for exam in listener.said("exam")}) == 2, "the change")
    assert uploads(data_dir) == ["waiting"]


def test_a_moved_mark_replaces_the_finding_on_the_server(wavefive, fleet, data_dir):
    result = screening(right=None, protocol="diagnostic", outcomes={}, settings={})
    result = result.model_copy(update={"traces": result.traces[1:]})
    for revision in (result, with_mark(result, 0, "V", 7.5)):
        fill(data_dir, [revision])
        assert once(wavefive, fleet).json["confirmed"] == 1
    assert fleet.rows("SELECT wave_v_ms, marked_by_operator FROM traces") == [(7.5, 1)]


def test_an_exam_whose_receipt_is_lost_is_sent_again(wavefive, rig, peer, data_dir, monkeypatch):
    monkeypatch.setattr("edge_app.fleet.upload.sender._FIRST_PATIENCE_S", 0.2)
    fill(data_dir, [screening()])
    listener = peer(rig)

    def answer_the_third():
        third = wait_until(lambda: exams_heard(listener)[2:], "the third copy")[0]
        listener.publish(third.topic.replace("exam", "receipt"), receipt(third.payload))

    threading.Thread(target=answer_the_third, daemon=True).start()
    assert once(wavefive, rig).json["confirmed"] == 1


def test_a_restored_backup_overwrites_nothing_yet_its_changes_arrive(wavefive, fleet, data_dir):
    (exam_id,) = fill(data_dir, [screening()])
    once(wavefive, fleet)
    backup = shutil.copytree(data_dir, data_dir.with_name("backup"))
    note(data_dir, exam_id, "Missed by the backup.")
    once(wavefive, fleet)
    shutil.rmtree(data_dir)
    backup.rename(data_dir)

    assert once(wavefive, fleet, "--resend").json["confirmed"] == 1
    ((notes, revision),) = fleet.rows("SELECT notes, revision FROM exams")
    assert "Missed by the backup." in notes

    wait_until(lambda: time.time() > revision + 1, "the clock")
    note(data_dir, exam_id, "After the restore.")
    once(wavefive, fleet)
    assert "After the restore." in fleet.rows("SELECT notes FROM exams")[0][0]


def test_a_refused_exam_stays_waiting_and_holds_up_nothing(wavefive, fleet, data_dir, monkeypatch):
    taken = screening()
    monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(fleet.folder / "other"))
    fill(fleet.folder / "other", [screening(left="refer", id=taken.exam.id)])
    once(wavefive, fleet)
    monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(data_dir))
    fill(data_dir, [taken, screening(started_at="never"), *(screening() for _ in range(6))])

    ran = once(wavefive, fleet)

    assert ran.code == 3
    reasons = " ".join(refused["reason"] for refused in json.loads(ran.out)["refused"])
    assert "another unit" in reasons and "damaged" in reasons
    assert uploads(data_dir) == ["waiting"] * 2 + ["confirmed"] * 6
    assert fleet.rows("SELECT left_outcome FROM exams WHERE id = ?", taken.exam.id) == [("refer",)]


def test_an_exam_is_not_sent_while_it_is_recorded(wavefive, fleet, data_dir):
    running, done = fill(data_dir, [screening(status="interrupted"), screening()])
    with Store(data_dir) as store, store.outbox.held_back(running):
        assert once(wavefive, fleet).json["waiting"] == 1
    assert fleet.rows("SELECT id FROM exams") == [(done,)]
    assert once(wavefive, fleet).json["waiting"] == 0


def test_a_killed_unit_leaves_its_will_as_its_retained_status(rig, peer, spawn, data_dir):
    fill(data_dir, [screening(), screening()])
    listener, sender = peer(rig), spawn("sync", "--broker", rig.url)
    status = wait_until(lambda: listener.said("status"), "a status")[0]
    assert (status["state"], status["backlog"], status["calibrated_at"]) == ("online", 2, None)
    assert status["free_disk_mib"] > 0 and status["software_version"]

    sender.kill()
    wait_until(lambda: listener.said("status")[-1]["state"] == "lost", "the will")

    with collecting(rig):
        wait_until(lambda: rig.rows("SELECT state, backlog FROM units") == [("lost", 2)], "it")


def test_once_beside_the_service_waits_for_it(wavefive, fleet, spawn, data_dir):
    service = spawn("sync", "--broker", fleet.url)
    assert "Connected" in service.stderr.readline()
    fill(data_dir, [screening()])

    assert once(wavefive, fleet).json["waiting"] == 0

    service.send_signal(signal.SIGTERM)
    out, err = service.communicate(timeout=30)
    assert (service.returncode, err) == (0, "") and "1 confirmed" in out
    wait_until(lambda: fleet.rows("SELECT state, backlog FROM units") == [("stopped", 0)], "it")


@pytest.mark.parametrize("command", [["sync"], ["collector", "--db", "fleet.sqlite"]])
def test_the_watchdog_is_fed_while_the_broker_is_away(command, spawn, tmp_path, monkeypatch):
    name = f"wavefive-test-{time.time_ns()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(60)
        service = spawn(*command, "--broker", f"mqtt://127.0.0.1:{free_port()}", cwd=tmp_path)
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    service.terminate()
    assert service.wait(30) == 0


def test_sync_loads_no_heavy_library():
    code = "import sys, edge_app.cli.commands.sync; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "textual", "matplotlib", "datasette"} & set(loaded)
