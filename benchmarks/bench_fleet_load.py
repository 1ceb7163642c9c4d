"""200 units, each with its own store, certificate and connection, deliver 10,000 exams."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.figure import Figure
from benchmarks.fleet_rig import Rig, fill, screening, wait_until
from edge_app.fleet.broker import find_broker
from edge_app.fleet.identity import load_identity
from edge_app.fleet.sender import Sender
from edge_app.settings import Settings
from edge_app.store.store import Store

_UNITS, _EXAMS_EACH = 200, 50
# Keeps each process's sockets within what select() can watch.
_PROCESSES = 4
_TIMEOUT_S = 600


def _unit(folder, url, done):
    deadline = time.monotonic() + _TIMEOUT_S
    with Store(folder) as store:
        broker = find_broker(url, folder / "fleet")
        sender = Sender(store, Settings(), load_identity(folder), broker, lambda _: None)
        while sender.confirmed < _EXAMS_EACH and time.monotonic() < deadline:
            sender.step()
        # It stays connected until the whole fleet is done.
        while not done.wait(1) and time.monotonic() < deadline:
            sender.step(0)
        sender.close()


def _units(folders, url, done):
    for folder in folders:
        fill(folder, [screening(f"P{n}", simulated=True) for n in range(_EXAMS_EACH)])
    with ThreadPoolExecutor(len(folders)) as threads:
        list(threads.map(lambda folder: _unit(folder, url, done), folders))


def _waiting(folder):
    with Store(folder) as store:
        return store.outbox.count()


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
        started = time.monotonic()
        rig.start_collector()
        collector = psutil.Process(rig.running["collector"].pid)
        memory_mib = []
        while (count := rig.count()) < total and time.monotonic() - started < _TIMEOUT_S:
            if count >= total / 10:
                memory_mib.append(collector.memory_info().rss / 2**20)
            time.sleep(0.2)
        for unit in folders:
            wait_until(lambda unit=unit: not _waiting(unit), "the last receipts")
        rate = total / (time.monotonic() - started)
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
    yield Figure("Exams a second", "simulated", f"{rate:.0f}", "≥ 100", rate >= 100)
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
