import json
import threading
from contextlib import closing, contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.fleet_rig import wait_until
from edge_app.fleet.broker import find_broker
from edge_app.fleet.messages import ExamMessage, digest, read
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.collector import Collector
from edge_app.fleet.upload.compose import compose
from edge_app.fleet.upload.identity import Identity
from edge_app.settings.fleet import FleetSettings
from edge_app.store.patient import Patient


@contextmanager
def collecting(rig):
    """The collector on a thread, which starts sooner than its command."""
    stop, lines = threading.Event(), []

    def run():
        certificates = rig.server / "collector"
        broker = find_broker(rig.url, certificates)
        Collector(Archive(rig.db), broker, lines.append, certificates=certificates).run(stop)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        wait_until(lambda: lines, "the collector")
        yield lines
    finally:
        stop.set()
        thread.join()


def message(result, unit="a", revision=1, patient=None, **settings):
    identity = Identity(unit, b"k" * 32)
    return compose(result, revision, patient or Patient(), identity, FleetSettings(**settings))


def archive_of(path, *payloads):
    with closing(Archive(path)) as archive, archive.transaction():
        for payload in payloads:
            archive.add_exam(read(payload, ExamMessage), payload)
    return path


class Peer:
    """A plain MQTT client, which shares no code with the product's."""

    def __init__(self, rig, listen_to="#", certificates=None, client_id=""):
        self.heard = []
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        if certificates:
            names = ("ca.crt", "client.crt", "client.key")
            self.client.tls_set(*(str(certificates / name) for name in names))
        subscribed = threading.Event()
        self.client.on_message = lambda _client, _data, heard: self.heard.append(heard)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", rig.port)
        self.client.subscribe(listen_to, 1)
        self.client.loop_start()
        assert subscribed.wait(30)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload):
        self.client.publish(topic, payload, qos=1).wait_for_publish(30)

    def said(self, kind):
        return [json.loads(m.payload) for m in list(self.heard) if m.topic.endswith(f"/{kind}")]

    def deliver(self, payload, unit="a"):
        """Gives the collector's refusal, or None."""
        before = len(self.said("receipt"))
        self.publish(f"wavefive/{unit}/exam", payload)
        receipts = wait_until(
            lambda: [r for r in self.said("receipt")[before:] if r["digest"] == digest(payload)],
            "a receipt",
        )
        return receipts[0]["refusal"]
