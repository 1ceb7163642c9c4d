"""200 units, each with its own store, certificate and connection, deliver 10,000 exams."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.figure import Figure
from benchmarks.fleet_rig import Rig, fill, screening, wait_until
from edge_app.fleet.broker import find_broker
from edge_app.fleet.upload.identity import load_identity
from edge_app.fleet.upload.sender import Sender
from edge_app.settings import Settings
from edge_app.store.store import Store

_UNITS, _EXAMS_EACH = 200, 50
# Keeps each process's sockets within what select() can watch.
_PROCESSES = 4
_TIMEOUT_S = 600


def _sender(folder, url):
    fill(folder, [screening(f"P{n}", simulated=True) for n in range(_EXAMS_EACH)])
    broker = find_broker(url, folder / "fleet")
    return Sender(Store(folder), Settings(), load_identity(folder), broker, lambda _: None)


def _units(folders, url, done):
    """The senders take turns: with a thread each, the time goes on handing over the GIL."""
    senders = [_sender(folder, url) for folder in folders]
    deadline = time.monotonic() + _TIMEOUT_S
    while not done.wait(0.02) and time.monotonic() < deadline:
        for sender in senders:
            sender.step(0)
    for sender in senders:
        sender.close()


def _waiting(folder):
    with Store(folder) as store:
        return store.outbox.count()


def _cpu_s():
    me = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (me, *me.children()))


def run():
    total, context = _UNITS * _EXAMS_EACH, multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), tls=True) as rig:
        folders = [rig.enrol(f"unit-{n}", rig.folder / f"unit-{n}") for n in range(_UNITS)]
        rig.start_broker()
        done = context.Event()
        shares = [(folders[n::_PROCESSES], rig.url, done) for n in range(_PROCESSES)]
        workers = [context.Process(target=_units, args=share, daemon=True) for share in shares]
        for worker in workers:
            worker.start()
        # The clock starts with every unit connected, and the collector not yet there.
        wait_until(lambda: rig.log("broker").count(" as unit-") >= _UNITS, "the units", _TIMEOUT_S)
        started, cpu_before_s = time.monotonic(), _cpu_s()
        rig.start_collector()
        collector = psutil.Process(rig.running["collector"].pid)
        memory_mib = []
        while (count := rig.count()) < total and time.monotonic() - started < _TIMEOUT_S:
            if count >= total / 10:
                memory_mib.append(collector.memory_info().rss / 2**20)
            time.sleep(0.5)
        for unit in folders:
            wait_until(lambda unit=unit: not _waiting(unit), "the last receipts")
        seconds = time.monotonic() - started
        rate, cores = total / seconds, (_cpu_s() - cpu_before_s) / seconds
        memory_mib.append(collector.memory_info().rss / 2**20)
        cpu_ms = 1000 * sum(collector.cpu_times()[:2]) / total
        online = rig.rows("SELECT count(*) FROM units WHERE state = 'online'")[0][0]
        size_kib = rig.db.stat().st_size / 1024 / total
        done.set()
        for worker in workers:
            worker.join()
    growth = max(memory_mib) / memory_mib[0]
    yield Figure("Units connected", "simulated", str(online), "200", online == _UNITS)
    yield Figure("Exams stored and confirmed", "simulated", f"{count:,}", "10,000", count == total)
    yield Figure("Exams a second", "simulated", f"{rate:.1f}", "≥ 100", rate >= 100)
    yield Figure("Cores used by units, broker and collector", "simulated", f"{cores:.2f}")
    yield Figure(
        "Collector's peak memory / at 1,000 exams",
        "simulated",
        f"{growth:.2f} ({max(memory_mib):.0f} MiB)",
        "≤ 1.1",
        growth <= 1.1,
    )
    yield Figure(
        "Collector, for each exam", "simulated", f"{cpu_ms:.1f} ms CPU, {size_kib:.0f} KiB"
    )
