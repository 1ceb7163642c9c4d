import json
import shutil
import socket
import subprocess
from datetime import datetime

import pytest

from benchmarks.fleet_rig import SCRIPTS, Rig, fill, screening, wait_until
from edge_app.fleet.broker import find_broker
from edge_app.fleet.messages import digest
from tests.fleet.support import message


def certificates(rig, unit):
    return rig.enrol(unit, rig.folder / unit) / "fleet"


@pytest.fixture
def enrolled(secure_fleet, data_dir):
    fill(secure_fleet.enrol("ward-a", data_dir), [screening()])
    return secure_fleet


def test_an_enrolled_unit_needs_no_setting_and_survives_renewals(wavefive, enrolled, data_dir):
    enrolled.script("setup-server.sh", "localhost")
    enrolled.script("enrol-unit.sh", "ward-a", "--renew")
    enrolled.kill("broker")
    enrolled.start_broker()

    assert wavefive("sync", "--once").code == 0

    assert enrolled.rows("SELECT unit FROM exams") == [("ward-a",)]
    key = (certificates(enrolled, "ward-b") / "pseudonym.key").read_text()
    assert key == (data_dir / "fleet/pseudonym.key").read_text()
    assert not any(path.stat().st_mode & 0o077 for path in enrolled.server.rglob("*.key"))


def test_the_old_certificate_is_revoked_once_the_new_one_is_in_use(
    wavefive, enrolled, data_dir, impatient
):
    def index():
        lines = (enrolled.server / "authority/index.txt").read_text().splitlines()
        return [line.split("\t") for line in lines if line.endswith("/CN=ward-a")]

    enrolled.script("enrol-unit.sh", "ward-a", "--renew")
    old = shutil.copytree(data_dir / "fleet", enrolled.folder / "old")
    assert wavefive("sync", "--once").code == 0
    in_use = enrolled.db.with_name("certificates-in-use")
    wait_until(lambda: f"ward-a {index()[0][3]}" in in_use.read_text(), "the list")
    enrolled.script("finish-renewals.sh", in_use)
    assert [row[0] for row in index()] == ["V", "V"]

    shutil.copytree(enrolled.server / "units/ward-a", data_dir, dirs_exist_ok=True)
    assert wavefive("sync", "--once").code == 0
    wait_until(lambda: "Reloading" in enrolled.log("broker"), "the reload")

    assert [row[0] for row in index()] == ["R", "V"]
    fill(data_dir, [screening()])
    assert wavefive("sync", "--once", "--json").json["confirmed"] == 1
    [(ends_at,)] = enrolled.rows("SELECT certificate_ends_at FROM unit_checks")
    assert f"{datetime.fromisoformat(ends_at):%y%m%d%H%M%SZ}" == index()[1][1]
    shutil.copytree(old, data_dir / "fleet", dirs_exist_ok=True)
    fill(data_dir, [screening()])
    assert wavefive("sync", "--once").code == 3
    assert "certificate verify failed" in enrolled.log("broker")

    enrolled.script("enrol-unit.sh", "ward-a", "--renew")
    enrolled.script("revoke-unit.sh", "ward-a", "--old")
    assert [row[0] for row in index()] == ["R", "R", "V"]


def assert_shut_out(wavefive, rig, cause, logged):
    ran = wavefive("sync", "--once")
    assert ran.code == 3 and cause in ran.err
    wait_until(lambda: logged in rig.log("broker"), "the broker's reason")
    assert rig.rows("SELECT unit FROM units UNION SELECT unit FROM set_aside") == []


def test_a_unit_without_a_certificate_gets_nothing_in(wavefive, enrolled, data_dir, impatient):
    for name in ("client.crt", "client.key"):
        (data_dir / "fleet" / name).unlink()
    assert_shut_out(wavefive, enrolled, "is enrolled", "did not return a certificate")


def test_a_revoked_unit_gets_nothing_in(wavefive, enrolled, impatient):
    enrolled.script("enrol-unit.sh", "ward-a", "--renew")
    enrolled.script("revoke-unit.sh", "ward-a")
    wait_until(lambda: "Reloading" in enrolled.log("broker"), "the reload")
    assert_shut_out(wavefive, enrolled, "not revoked", "certificate verify failed")


def test_a_unit_refuses_another_authoritys_server(wavefive, enrolled, data_dir, impatient):
    other = Rig(enrolled.folder / "other", tls=True)
    shutil.copy(other.server / "broker/ca.crt", data_dir / "fleet")
    assert_shut_out(wavefive, enrolled, "Cannot verify the certificate", "unknown ca")


@pytest.mark.parametrize("fault", ["another name", "a unit's certificate"])
def test_a_unit_refuses_a_wrong_certificate_of_its_own_authority(
    fault, wavefive, make_rig, data_dir, impatient
):
    with make_rig(tls=True) as rig:
        fill(rig.enrol("ward-a", data_dir), [screening()])
        host = "127.0.0.2" if fault == "another name" else "localhost"
        if fault == "another name":
            rig.script("setup-server.sh", "127.0.0.1", "--bind", host)
        else:
            posing = certificates(rig, "localhost")
            for kind in ("crt", "key"):
                shutil.copy(posing / f"client.{kind}", rig.server / f"broker/server.{kind}")
            host = "127.0.0.1"
        rig.start_broker()
        ran = wavefive("sync", "--once", "--broker", f"mqtts://{host}:{rig.port}")
    assert ran.code == 3 and "Cannot verify the certificate" in ran.err


def test_revoking_stops_a_unit_that_is_connected_and_no_other(secure_fleet, peer):
    rig = secure_fleet
    lost, kept = (peer(rig, certificates=certificates(rig, unit)) for unit in ("a", "b"))
    assert lost.deliver(message(screening(id="before"), "a"), "a") is None

    rig.script("revoke-unit.sh", "a")
    wait_until(lambda: "Reloading" in rig.log("broker"), "the reload")
    lost.publish("wavefive/a/exam", message(screening(id="after"), "a"))

    assert kept.deliver(message(screening(id="other"), "b"), "b") is None
    assert rig.rows("SELECT id FROM exams ORDER BY id") == [("before",), ("other",)]


def test_a_unit_is_confined_to_its_own_topics(secure_fleet, peer):
    rig = secure_fleet
    honest = peer(rig, certificates=certificates(rig, "b"), client_id="b")
    prying = peer(rig, certificates=certificates(rig, "a"), client_id="b")
    forged = message(screening(id="forged"), "b")

    prying.publish("wavefive/b/exam", forged)
    prying.publish("wavefive/b/status", b"{}")
    prying.publish("wavefive/b/receipt", json.dumps({"digest": digest(forged)}))
    prying.publish("wavefive/collector", b"forged")
    assert honest.deliver(message(screening(id="b's"), "b"), "b") is None
    assert prying.deliver(message(screening(id="a's"), "a"), "a") is None

    assert rig.rows("SELECT id FROM exams ORDER BY id") == [("a's",), ("b's",)]
    assert rig.rows("SELECT * FROM set_aside") == []
    for unit, client in (("a", prying), ("b", honest)):
        heard = [m.topic for m in client.heard if m.payload != b'{"version":1}']
        assert heard == [f"wavefive/{unit}/receipt"]


@pytest.fixture
def offline(monkeypatch):
    """Fails the test where a connection would begin, before any lookup."""
    for name in ("getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, lambda *_, **__: pytest.fail("It used the network."))
    monkeypatch.setattr("edge_app.fleet.link.Link.poll", lambda *_: pytest.fail("It connected."))


@pytest.mark.parametrize(
    "host", ["broker.invalid", "192.0.2.1", "127.0.0.1.invalid", "[2001:db8::1]"]
)
def test_plain_mqtt_to_another_machine_is_refused_unheard(host, wavefive, offline, tmp_path):
    for command in (["sync", "--once"], ["collector", "--db", tmp_path / "f.sqlite"]):
        ran = wavefive(*command, "--broker", f"mqtt://{host}:1883")
        assert ran.code == 2 and "allow_plain_mqtt" in ran.err


def test_a_setting_allows_plain_mqtt(wavefive, offline, data_dir, monkeypatch):
    data_dir.mkdir()
    settings = '[fleet]\nbroker = "mqtt://broker.invalid"\nallow_plain_mqtt = true\n'
    (data_dir / "settings.toml").write_text(settings)
    chosen = []
    monkeypatch.setattr(
        "edge_app.fleet.upload.sync._run", lambda _, s, *__: chosen.append(s.link.broker)
    )
    assert wavefive("sync", "--once").code == 0
    assert [(broker.host, broker.port) for broker in chosen] == [("broker.invalid", 1883)]
    for host in ("localhost", "127.0.0.9", "[::1]"):
        assert find_broker(f"mqtt://{host}", data_dir).tls is None


@pytest.mark.parametrize(
    "url",
    ["", "localhost:1883", "http://localhost", "mqtt://", "mqtt://localhost:99999", "mqtts://a..b"],
)
def test_a_mistyped_url_is_explained(url, wavefive, offline):
    ran = wavefive("sync", "--once", "--broker", url)
    assert ran.code == 2 and "Write mqtts://host:port" in ran.err


def test_a_damaged_certificate_is_explained(wavefive, offline, data_dir):
    (data_dir / "fleet").mkdir(parents=True)
    (data_dir / "fleet/client.crt").write_text("cut short")
    ran = wavefive("sync", "--once", "--broker", "mqtts://localhost")
    assert ran.code == 2 and "client.crt" in ran.err


def test_the_scripts_refuse_what_would_confuse_two_units(make_rig):
    rig = make_rig(tls=True)
    for name in ("twice", "gone"):
        rig.script("enrol-unit.sh", name)
    rig.script("revoke-unit.sh", "gone")
    for *command, cause in (
        ("enrol-unit.sh", "collector", "the server's"),
        ("enrol-unit.sh", "a/#", "letters, digits"),
        ("enrol-unit.sh", "twice", "--renew"),
        ("enrol-unit.sh", "gone", "--renew", "was revoked"),
        ("revoke-unit.sh", "twic", "No unit named"),
        ("setup-server.sh", "localhost:8883", "without a port"),
    ):
        ran = rig.script(*command, check=False)
        assert ran.returncode == 2 and cause in ran.stderr


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="ShellCheck is not installed.")
def test_the_scripts_pass_shellcheck():
    ran = subprocess.run(["shellcheck", *SCRIPTS.glob("*.sh")], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout
