"""Runs the sender: for ever, or until the outbox is empty."""

import fcntl
import time
from dataclasses import dataclass
from threading import Event
from typing import IO

from edge_app.fleet.broker import BrokerError, find_broker
from edge_app.fleet.link import Log
from edge_app.fleet.upload.identity import FOLDER_NAME, load_identity
from edge_app.fleet.upload.sender import Sender
from edge_app.fleet.watchdog import Watchdog
from edge_app.settings import load_settings
from edge_app.store.database import StoreError
from edge_app.store.store import Store
from wavefive_errors import InputError

PATIENCE_S = 10.0


@dataclass(frozen=True)
class Summary:
    """`confirmed` counts this run's receipts. `waiting` includes any exam being recorded."""

    unit: str
    confirmed: int
    waiting: int
    refused: dict[str, str]
    problem: BrokerError | None


def sync(
    store: Store, url: str | None, stop: Event, log: Log, *, once: bool, resend: bool = False
) -> Summary:
    settings, identity = load_settings(store.folder), load_identity(store.folder)
    url = (settings.fleet.broker or identity.broker) if url is None else url
    if url is None:
        raise InputError(
            "No broker is set. Give --broker URL, enrol the unit, or set `broker` under [fleet] "
            "in settings.toml."
        )
    certificates = store.folder / FOLDER_NAME
    broker = find_broker(url, certificates, allow_plain=settings.fleet.allow_plain_mqtt)
    if resend:
        store.outbox.enqueue_all()
    sender = Sender(store, settings, identity, broker, log, longest_pause_s=1 if once else 60)
    with _lock_file(store) as lock:
        problem = _run(store, sender, lock, stop, log, once)
        sender.close()
    refused = {exam_id: why for exam_id, _, why in store.outbox.waiting() if why is not None}
    if once and refused and not problem:
        problem = f"Exams set aside: {len(refused)}. {next(iter(refused.values()))}"
    error = BrokerError(problem) if problem else None
    return Summary(identity.unit, sender.confirmed, store.outbox.count(), refused, error)


def _run(
    store: Store, sender: Sender, lock: IO[str], stop: Event, log: Log, once: bool
) -> str | None:
    """Two senders with one id would throw each other off the broker, so a second only watches."""
    watchdog, link = Watchdog(), sender.link
    watchdog.ready()
    if not (leading := _take(lock)):
        log("Another `wavefive sync` is running on this unit. Waiting for it.")
    progress, deadline = None, 0.0
    while not stop.is_set():
        watchdog.ping()
        if leading := leading or _take(lock):
            sender.step()
        else:
            time.sleep(0.1)
        if not once:
            continue
        # Even with nothing to send, there is one try at leaving a status.
        if (link.ready or link.problem or not leading) and sender.finished():
            return None
        answers = sender.answered + sender.checkup.answers
        if (mark := answers if leading else store.outbox.count()) != progress:
            progress, deadline = mark, time.monotonic() + PATIENCE_S
        elif time.monotonic() > deadline:
            return None if sender.finished() else _why_stuck(sender, leading)
    return None


def _why_stuck(sender: Sender, leading: bool) -> str:
    link = sender.link
    if not leading:
        cause = "The `wavefive sync` that was already running gets no receipts. See its log."
    elif link.ready:
        cause = (
            f"{link.broker.url} is reached, but no receipt came. Check that the collector runs, "
            "and that the unit's id is the one in its certificate."
        )
    else:
        cause = link.problem or f"The broker at {link.broker.url} does not answer. Check the URL."
    return f"No progress for {PATIENCE_S:g} s; the waiting exams are kept. {cause}"


def _lock_file(store: Store) -> IO[str]:
    path = store.folder / "sync.lock"
    try:
        return path.open("a")
    except OSError as error:
        raise StoreError(f"Cannot open {path}: {error.strerror}. Check its owner.") from error


def _take(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
