"""Receives the fleet's messages, stores them, and only then sends the receipts."""

import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event

from paho.mqtt.client import MQTTMessage

from edge_app.fleet import messages
from edge_app.fleet.broker import Broker
from edge_app.fleet.link import Link, Log
from edge_app.fleet.messages import UNIT_ID, ExamMessage, Receipt, Refusal, Status, topic
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.database import ArchiveBusyError, now, put
from edge_app.fleet.server.health import HEARTBEAT_S
from edge_app.fleet.server.renewals import Renewals
from edge_app.fleet.watchdog import Watchdog
from edge_app.pathway.rules import Rules
from wavefive_errors import InputError

# Time for a copy that is replacing the database to be finished.
_SETTLING_S = 1.0


class _ReplacedError(Exception):
    """The database is not as this collector left it."""


class Collector:
    """It counts its commits in the database, under a random `ledger`.

    If the count there is not its own, the file was replaced. It then takes a new ledger, as at
    each start, and that makes the units compare their exams with it.
    """

    def __init__(
        self,
        archive: Archive,
        broker: Broker,
        log: Log,
        *,
        rules: Rules | None = None,
        certificates: Path | None = None,
    ) -> None:
        self._archive, self._log, self._rules = archive, log, rules
        self._renewals = Renewals(archive.path, broker.certificate, certificates, log)
        self._ledger, self._commits, self._beat_at = secrets.token_hex(8), 0, 0.0
        self._emptied = 0
        self.link = Link(
            broker,
            f"collector-{secrets.token_hex(6)}",
            [topic("+", "exam"), topic("+", "status")],
            on_ready=self._announce,
            log=log,
            longest_pause_s=2,
        )

    def run(self, stop: Event) -> None:
        """Closes the archive in the end."""
        watchdog = Watchdog()
        watchdog.ready()
        try:
            while not stop.is_set():
                watchdog.ping()
                self.step()
            self.link.close()
            with suppress(ArchiveBusyError, _ReplacedError), self._commit("stopped"):
                pass
        finally:
            self._renewals.close()
            self._archive.close()

    def step(self, timeout_s: float = 0.25) -> None:
        """One commit serves all the messages that have arrived, so a slow disk keeps up."""
        batch = self.link.poll(timeout_s)
        if not batch and time.monotonic() < self._beat_at and not self._archive.moved():
            # A log with something in it would damage a file that is put in this one's place.
            if self._emptied != self._commits:
                self._archive.empty_log()
                self._emptied = self._commits
            return
        self._beat_at = time.monotonic() + HEARTBEAT_S
        try:
            with self._commit("connected" if self.link.ready else "no broker"):
                receipts = [self._take(message) for message in batch]
        except ArchiveBusyError as error:
            self._log(f"{error} The units will send again.")
            return
        except _ReplacedError:
            self._reopen()
            return
        for receipt in filter(None, receipts):
            self.link.publish(*receipt)
        self._renewals.tell(self._archive.db, connected=self.link.ready)

    @contextmanager
    def _commit(self, state: str) -> Iterator[None]:
        archive, db = self._archive, self._archive.db
        if archive.moved() or (self._commits and self._commits != self._commits_held()):
            raise _ReplacedError
        with archive.transaction():
            if not self._commits:
                db.execute("DELETE FROM collector_runs WHERE alive_at < date('now', '-30 days')")
                if self._rules:
                    archive.register.adopt(self._rules)
            elif self._commits != self._commits_held():
                raise _ReplacedError
            yield
            ours = (self.link.broker.certificate, self.link.server_certificate)
            ends_at = min((each.ends_at for each in ours if each), default=None)
            run = {"ledger": self._ledger, "commits": self._commits + 1, "alive_at": now()}
            put(db, "collector_runs", run | {"state": state, "certificate_ends_at": ends_at})
        self._commits += 1

    def _commits_held(self) -> int | None:
        """None for a file that was overwritten, which can look damaged until it is opened anew."""
        sql = "SELECT max(commits) FROM collector_runs WHERE ledger = ?"
        try:
            return self._archive.db.execute(sql, [self._ledger]).fetchall()[0][0]
        except sqlite3.DatabaseError:
            return None

    def _reopen(self) -> None:
        path = self._archive.path
        self._log(f"{path} was replaced. The units will send what it lacks.")
        self._archive.close()
        time.sleep(_SETTLING_S)
        try:
            self._archive = Archive(path)
        except InputError:
            time.sleep(5 * _SETTLING_S)
            self._archive = Archive(path)
        self._ledger, self._commits, self._emptied = secrets.token_hex(8), 0, 0
        self._announce()

    def _announce(self) -> None:
        self._beat_at = 0.0
        self.link.publish(messages.COLLECTOR_TOPIC, b'{"version":1}')

    def _take(self, message: MQTTMessage) -> tuple[str, bytes] | None:
        """The unit is the one in the topic, since the broker has checked that."""
        _, unit, kind = message.topic.split("/")
        payload, named = bytes(message.payload), UNIT_ID.fullmatch(unit)
        receipt = Receipt(version=1, digest=messages.digest(payload), refusal=None)
        try:
            if not named:
                raise Refusal("The topic holds no valid unit id.")
            if kind == "exam":
                self._add_exam(unit, payload)
            elif payload:
                receipt = self._add_status(unit, payload, receipt, replayed=bool(message.retain))
        except Refusal as error:
            receipt = receipt.model_copy(update={"refusal": str(error)})
            self._archive.set_aside(unit[:64], payload, str(error))
            self._log(f"Set aside a message from {unit[:64]}. {error}")
        if not named or not (kind == "exam" or receipt.ledger):
            return None
        return topic(unit, "receipt"), receipt.model_dump_json(exclude_defaults=True).encode()

    def _add_exam(self, unit: str, payload: bytes) -> None:
        exam = messages.read(payload, ExamMessage)
        if exam.unit != unit:
            raise Refusal("The message names another unit than its topic does.")
        self._archive.add_exam(exam, payload)

    def _add_status(
        self, unit: str, payload: bytes, receipt: Receipt, *, replayed: bool
    ) -> Receipt:
        status = messages.read(payload, Status)
        self._archive.add_status(unit, status, replayed=replayed)
        if replayed or status.question is None:
            return receipt
        lacking = [held[0] for held in status.holds if self._archive.lacks(held)]
        answer = {"clock_s": time.time(), "ledger": self._ledger, "lacking": lacking}
        return receipt.model_copy(update=answer)
