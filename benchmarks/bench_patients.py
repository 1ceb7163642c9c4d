"""Finding a scanned baby, with its earlier exams and what it is due."""

import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.fleet_rig import screening
from edge_app.analysis.result import Result
from edge_app.pathway.rules import Rules, load_rules
from edge_app.store.patient import Patient
from edge_app.store.standings import standing_now
from edge_app.store.store import Store

_FEW, _MANY = 50, 50_000
_LOOKUPS = 1000


def run() -> Iterator[Figure]:
    rules, rng = load_rules(), random.Random(1)
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder, "few")) as few,
        Store(Path(folder, "many")) as many,
    ):
        stores = {_FEW: few, _MANY: many}
        for count, store in stores.items():
            _fill(store, count)
        times_ms: dict[int, list[float]] = {_FEW: [], _MANY: []}
        # In turn, so that whatever else the machine does falls on both.
        for _ in range(_LOOKUPS):
            for count, store in stores.items():
                times_ms[count].append(_find_ms(store, f" p{rng.randrange(count // 2)}", rules))
    few_ms, many_ms = map(statistics.median, times_ms.values())
    yield Figure(
        f"Finding a patient and what is due: {_MANY:,} exams against {_FEW}",
        "simulated",
        f"{many_ms / few_ms:.2f} × ({many_ms:.2f} ms, {few_ms:.2f} ms)",
        "≤ 2 ×",
        many_ms <= 2 * few_ms,
    )


def _fill(store: Store, count: int) -> None:
    """Each baby has two REFERs, far apart in the file. The curves are left out."""
    made_up = screening(left="refer")
    traces = [
        trace.model_copy(update={"curve": None, "halves_uv": None})
        for trace in made_up.traces
        if trace.screen
    ]
    with store.transaction():
        for number in range(count):
            patient = Patient(f"P{number % (count // 2)}", "Baby")
            exam = made_up.exam.model_copy(update={"id": f"exam-{number}", "patient": patient.id})
            store.save(Result(exam=exam, traces=traces), patient)


def _find_ms(store: Store, scanned: str, rules: Rules) -> float:
    started_s = time.process_time()
    [patient] = store.patients.find(scanned)
    exams = store.history(patient.id)
    standing = standing_now(store, patient, rules, simulated=False)
    took_s = time.process_time() - started_s
    assert (len(exams), standing.state) == (2, "audiology")
    return 1000 * took_s
