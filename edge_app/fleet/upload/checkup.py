"""What a unit learns from the receipts of its statuses: the time, and what the collector lacks."""

import time
from typing import NamedTuple

from edge_app.fleet.link import Log
from edge_app.fleet.messages import Held, Receipt
from edge_app.store import exam_times
from edge_app.store.counter import this_moment
from edge_app.store.exam_times import Reading
from edge_app.store.store import Store

_PAGE_EXAMS = 2000
# How long exams wait to be dated. After that they go as they are.
_FIRST_ANSWER_S = 2.0
_ASK_AGAIN_S, _COMPARE_AGAIN_S = 20.0, 86_400.0
_QUESTIONS_KEPT = 20


class _Question(NamedTuple):
    uptime_s: float
    page: list[Held]


class Checkup:
    """The confirmed exams are listed to the collector, a page at a time, once for each ledger."""

    def __init__(self, store: Store, log: Log) -> None:
        self.answers = 0
        self._store, self._log = store, log
        self._asked: dict[str, _Question] = {}
        self._reading: Reading | None = None
        self._ledger: str | None = None
        # The id that the next page follows. None while there is nothing to compare.
        self._after: str | None = None
        self._wait_until = self._page_at = self._compare_at = 0.0

    @property
    def waiting(self) -> bool:
        return time.monotonic() < self._wait_until

    @property
    def busy(self) -> bool:
        return self.waiting or self._after is not None

    def start_afresh(self) -> None:
        self._wait_until, self._page_at = time.monotonic() + _FIRST_ANSWER_S, 0.0

    def asked(self, digest: str, page: list[Held]) -> None:
        """Call it before the question is sent."""
        self._asked[digest] = _Question(this_moment().uptime_s, page)
        if len(self._asked) > _QUESTIONS_KEPT:
            del self._asked[next(iter(self._asked))]

    def next_page(self) -> list[Held]:
        """Empty unless one is due."""
        if self._after is None or time.monotonic() < self._page_at:
            return []
        self._page_at = time.monotonic() + _ASK_AGAIN_S
        if not (page := self._store.outbox.confirmed(self._after, _PAGE_EXAMS)):
            self._after = None
        return page

    def hear(self, receipt: Receipt) -> None:
        if not (question := self._asked.pop(receipt.digest, None)) or receipt.clock_s is None:
            return
        self._wait_until = 0.0
        self._reading = Reading(receipt.clock_s, question.uptime_s, this_moment().uptime_s)
        with self._store.transaction():
            exam_times.remember(self._store.connection, self._reading)
            self.date_exams()
            self._store.outbox.enqueue_again(receipt.lacking)
        if receipt.lacking:
            self._log(f"The collector lacks exams that it had. Sending {len(receipt.lacking)}.")
        if receipt.ledger != self._ledger or time.monotonic() > self._compare_at:
            self._ledger, self._after, self._page_at = receipt.ledger, "", 0.0
            self._compare_at = time.monotonic() + _COMPARE_AGAIN_S
            self._asked = {key: asked for key, asked in self._asked.items() if not asked.page}
        elif question.page and self._after is not None:
            self._after, self._page_at = question.page[-1][0], 0.0
            self.answers += 1

    def date_exams(self) -> None:
        if self._reading:
            exam_times.date_all(self._store.connection, self._reading)
