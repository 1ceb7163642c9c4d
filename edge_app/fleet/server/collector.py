"""Receives the fleet's messages, stores them, and only then sends the receipts."""

import secrets
from threading import Event

from paho.mqtt.client import MQTTMessage

from edge_app.fleet import messages
from edge_app.fleet.broker import Broker
from edge_app.fleet.link import Link, Log
from edge_app.fleet.messages import UNIT_ID, ExamMessage, Receipt, Refusal, Status, topic
from edge_app.fleet.server.archive import Archive, ArchiveBusyError
from edge_app.fleet.watchdog import Watchdog


class Collector:
    def __init__(self, archive: Archive, broker: Broker, log: Log) -> None:
        self._archive, self._log = archive, log
        self.link = Link(
            broker,
            f"collector-{secrets.token_hex(6)}",
            [topic("+", "exam"), topic("+", "status")],
            on_ready=self._announce,
            log=log,
            longest_pause_s=2,
        )

    def run(self, stop: Event) -> None:
        watchdog = Watchdog()
        watchdog.ready()
        while not stop.is_set():
            watchdog.ping()
            self.step()
        self.link.close()

    def step(self, timeout_s: float = 0.25) -> None:
        """One commit serves all the messages that have arrived, so a slow disk keeps up."""
        if not (batch := self.link.poll(timeout_s)):
            return
        try:
            with self._archive.transaction():
                receipts = [self._take(message) for message in batch]
        except ArchiveBusyError as error:
            self._log(f"{error} The units will send again.")
            return
        for receipt in filter(None, receipts):
            self.link.publish(*receipt)

    def _announce(self) -> None:
        self.link.publish(messages.COLLECTOR_TOPIC, b'{"version":1}')

    def _take(self, message: MQTTMessage) -> tuple[str, bytes] | None:
        """The unit is the one in the topic, since the broker has checked that."""
        _, unit, kind = message.topic.split("/")
        payload, refusal = bytes(message.payload), None
        named = UNIT_ID.fullmatch(unit)
        try:
            if not named:
                raise Refusal("The topic holds no valid unit id.")
            if kind == "exam":
                self._add_exam(unit, payload)
            elif payload:
                status = messages.read(payload, Status)
                self._archive.add_status(unit, status, replayed=bool(message.retain))
        except Refusal as error:
            refusal = str(error)
            self._archive.set_aside(unit[:64], payload, refusal)
            self._log(f"Set aside a message from {unit[:64]}. {refusal}")
        if not named or kind != "exam":
            return None
        receipt = Receipt(version=1, digest=messages.digest(payload), refusal=refusal)
        return topic(unit, "receipt"), receipt.model_dump_json().encode()

    def _add_exam(self, unit: str, payload: bytes) -> None:
        exam = messages.read(payload, ExamMessage)
        if exam.unit != unit:
            raise Refusal("The message names another unit than its topic does.")
        self._archive.add_exam(exam, payload)
