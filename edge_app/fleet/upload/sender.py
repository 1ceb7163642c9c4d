"""Sends a unit's outbox, and keeps sending each exam until the collector's receipt arrives."""

import secrets
import time
from collections import deque
from contextlib import suppress
from typing import Literal, NamedTuple

from edge_app.fleet import messages
from edge_app.fleet.broker import Broker
from edge_app.fleet.link import Link, Log
from edge_app.fleet.messages import COLLECTOR_TOPIC, Held, Receipt, Refusal, Status, topic
from edge_app.fleet.upload.checkup import Checkup
from edge_app.fleet.upload.compose import compose, filing_of
from edge_app.fleet.upload.identity import Identity
from edge_app.settings import Settings
from edge_app.store.counter import own_series, this_moment
from edge_app.store.database import now
from edge_app.store.store import Store
from edge_app.unit.status import unit_status
from edge_app.version import __version__

# Exams on their way at one time. 200 units then stay within Mosquitto's default queue of 1,000.
_WINDOW = 4
_FIRST_PATIENCE_S, _LONGEST_PATIENCE_S = 4.0, 120.0
_OUTBOX_INTERVAL_S = 0.5
_STATUS_INTERVAL_S, _HEARTBEAT_S = 5.0, 300.0
# By then the collector may have been upgraded.
_RETRY_REFUSED_S = 3600.0


class _Sent(NamedTuple):
    exam_id: str
    revision: int
    payload: bytes


class Sender:
    """Call `step` in a loop. It may be killed at any moment: the outbox is its only memory."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        identity: Identity,
        broker: Broker,
        log: Log,
        *,
        longest_pause_s: float = 60.0,
    ) -> None:
        self.confirmed = self.answered = 0
        self._store, self._settings, self._identity, self._log = store, settings, identity, log
        self._status_topic = topic(identity.unit, "status")
        self.checkup = Checkup(store, log)
        self._run, self._questions = secrets.token_hex(8), 0
        self._queue: deque[str] = deque()
        self._sent: dict[str, _Sent] = {}
        self._refused_until: dict[tuple[str, int], float] = {}
        self._told: dict[str, object] = {}
        self._patience_s = _FIRST_PATIENCE_S
        self._resend_at = self._look_at = self._status_at = self._heartbeat_at = 0.0
        self.link = Link(
            broker,
            f"wavefive-{identity.unit}",
            [topic(identity.unit, "receipt"), COLLECTOR_TOPIC],
            on_ready=self._start_afresh,
            log=log,
            will=lambda: (self._status_topic, self._status("lost").model_dump_json().encode()),
            longest_pause_s=longest_pause_s,
        )

    def step(self, timeout_s: float = 0.25) -> None:
        receipts = []
        for message in self.link.poll(timeout_s):
            if message.topic == COLLECTOR_TOPIC:
                self._start_afresh()
            else:
                with suppress(Refusal):
                    receipts.append(messages.read(bytes(message.payload), Receipt))
        self._settle(receipts)
        for receipt in receipts:
            self.checkup.hear(receipt)
            if receipt.lacking:
                self._look_at = 0.0
        if self.link.ready:
            self._report()
            self._send_again()
            if page := self.checkup.next_page():
                self._ask(self._status("online"), page)
            if not self.checkup.waiting:
                self._send_more()

    def finished(self) -> bool:
        """Whether every exam that can be sent has had its answer, and the collector lacks none."""
        return not (self._sent or self._queue or self.checkup.busy or self._due())

    def close(self) -> None:
        if self.link.ready:
            payload = self._status("stopped").model_dump_json().encode()
            self.link.publish(self._status_topic, payload, retain=True)
        self.link.close()

    def _start_afresh(self) -> None:
        """What was on its way when the broker or the collector went away is gone."""
        self._sent.clear()
        self._queue.clear()
        self.checkup.start_afresh()
        self._patience_s = _FIRST_PATIENCE_S
        self._look_at = self._status_at = self._heartbeat_at = 0.0

    def _settle(self, receipts: list[Receipt]) -> None:
        answers = [(self._sent.pop(r.digest), r) for r in receipts if r.digest in self._sent]
        if not answers:
            return
        with self._store.transaction():
            for sent, receipt in answers:
                if receipt.refusal is None:
                    self._store.outbox.confirm(sent.exam_id, sent.revision)
                    self.confirmed += 1
                else:
                    self._refuse(sent.exam_id, sent.revision, receipt.refusal)
        self.answered += len(answers)
        self._patience_s = _FIRST_PATIENCE_S
        self._resend_at = time.monotonic() + self._patience_s

    def _refuse(self, exam_id: str, revision: int, reason: str) -> None:
        self._store.outbox.refuse(exam_id, revision, reason)
        self._refused_until[exam_id, revision] = time.monotonic() + _RETRY_REFUSED_S
        self._log(f"Exam {exam_id} was set aside and stays on the unit. {reason}")

    def _send_again(self) -> None:
        # On a slow network, copies would only queue up behind the original.
        if self.link.sending or not self._sent:
            self._resend_at = time.monotonic() + self._patience_s
        elif time.monotonic() >= self._resend_at:
            if self._patience_s == _FIRST_PATIENCE_S:
                self._log("The collector has not answered yet. The exams are sent again.")
            self._patience_s = min(2 * self._patience_s, _LONGEST_PATIENCE_S)
            self._resend_at = time.monotonic() + self._patience_s
            for sent in self._sent.values():
                self.link.publish(topic(self._identity.unit, "exam"), sent.payload)

    def _send_more(self) -> None:
        if len(self._sent) < _WINDOW and not self._queue and time.monotonic() >= self._look_at:
            self._queue.extend(self._due())
            if self._queue:
                self.checkup.date_exams()
            self._look_at = time.monotonic() + _OUTBOX_INTERVAL_S
        while self._queue and len(self._sent) < _WINDOW and self.link.ready:
            if sent := self._prepare(self._queue.popleft()):
                self._sent[messages.digest(sent.payload)] = sent
                self.link.publish(topic(self._identity.unit, "exam"), sent.payload)

    def _due(self) -> list[str]:
        on_their_way = {sent.exam_id for sent in self._sent.values()}
        return [
            exam_id
            for exam_id, revision, _ in self._store.outbox.waiting()
            if exam_id not in on_their_way
            and self._refused_until.get((exam_id, revision), 0) <= time.monotonic()
        ]

    def _prepare(self, exam_id: str) -> _Sent | None:
        store, revision = self._store, 0
        try:
            with store.transaction(writing=False):
                revision = store.revision(exam_id)
                result, patient = store.load(exam_id), store.patient(exam_id)
                filing = filing_of(store, exam_id)
            if store.outbox.is_running(exam_id):
                return None
            fleet = self._settings.fleet
            payload = compose(result, revision, patient, self._identity, fleet, filing)
            return _Sent(exam_id, revision, payload)
        except Refusal as refusal:
            self._refuse(exam_id, revision, str(refusal))
        except ValueError:
            self._refuse(exam_id, revision, "Its stored record is damaged. Restore a backup.")
        return None

    def _report(self) -> None:
        if time.monotonic() < self._status_at:
            return
        self._status_at = time.monotonic() + _STATUS_INTERVAL_S
        status = self._status("online")
        news = status.model_dump(exclude={"sent_at", "free_disk_mib"})
        if news != self._told or time.monotonic() >= self._heartbeat_at:
            self._told, self._heartbeat_at = news, time.monotonic() + _HEARTBEAT_S
            self._ask(status, [])

    def _ask(self, status: Status, page: list[Held]) -> None:
        self._questions += 1
        status = status.model_copy(update={"question": self._questions, "holds": page})
        payload = status.model_dump_json().encode()
        self.checkup.asked(messages.digest(payload), page)
        self.link.publish(self._status_topic, payload, retain=not page)

    def _status(self, state: Literal["online", "stopped", "lost"]) -> Status:
        unit = unit_status(self._store, self._settings)
        certificate = self.link.broker.certificate
        return Status(
            version=1,
            state=state,
            sent_at=now(),
            software_version=__version__,
            calibrated_at=unit.calibrated_at,
            calibration_due=unit.calibration_due,
            selftest_passed_at=unit.selftest_passed_at,
            backlog=unit.waiting_uploads,
            refused=self._store.outbox.count_refused(),
            free_disk_mib=int(unit.free_disk_mib),
            daily_check_at=unit.daily_check_at,
            daily_check_failed=unit.daily_check_failed,
            selftest_failed=unit.selftest_failed,
            certificate_serial=certificate.serial if certificate else None,
            certificate_ends_at=certificate.ends_at if certificate else None,
            run=self._run,
            boot=messages.digest(this_moment().boot_id.encode())[:16],
            series=own_series(self._store.connection),
        )
