"""Delivers exams while the sender, the broker and the collector are killed at random."""

import random
import time
from collections import Counter
from typing import NamedTuple

from benchmarks.fleet_rig import fill, screening, wait_until
from edge_app.store.store import Store

_PARTS = ("sender", "broker", "collector")


class Outcome(NamedTuple):
    """`early` counts exams found confirmed on the unit, after a kill, that the server lacked."""

    kills: Counter
    kills_with_backlog: int
    lost: int
    doubled: int
    stale: int
    early: int
    unconfirmed: int


def kill_trial(rig, *, exams, rounds, seed):
    """Each round adds exams, changes an earlier one, and kills one part as they start to arrive."""
    chance, unit = random.Random(seed), rig.folder / "unit"
    if rig.tls:
        rig.enrol("unit", unit)
    starters = {
        "sender": lambda: rig.start_sender(unit),
        "broker": rig.start_broker,
        "collector": lambda: rig.start_collector(wait=False),
    }
    victims = chance.sample(_PARTS * (rounds // 3), rounds)
    ids, early, kills_with_backlog = [], set(), 0
    with Store(unit) as store:
        for name in ("broker", "collector", "sender"):
            starters[name]()
        for number, victim in enumerate(victims, 1):
            arrived, new = rig.count(), exams * number // rounds - len(ids)
            ids += fill(unit, [screening(f"P{n}", simulated=True) for n in range(new)])
            store.add_note(chance.choice(ids), "Seen again.")
            wait_until(lambda arrived=arrived: rig.count() > arrived, "an exam to arrive", 120)
            time.sleep(chance.uniform(0, 0.03))
            rig.kill(victim)
            waiting = {row.exam_id for row in store.outbox.waiting()}
            kills_with_backlog += bool(waiting)
            early |= set(ids) - waiting - {row[0] for row in rig.rows("SELECT id FROM exams")}
            # The collector stays away while the broker goes on acknowledging.
            time.sleep(chance.uniform(0, 3 if victim == "collector" else 0.3))
            starters[victim]()
        wait_until(lambda: not store.outbox.count(), "the last receipt", 120)
        revisions = {exam_id: store.revision(exam_id) for exam_id in ids}
        unconfirmed = sum(exam.upload != "confirmed" for exam in store.exams())
    held = rig.rows("SELECT id, revision FROM exams")
    traces = rig.rows("SELECT count(*) FROM traces GROUP BY exam_id")
    return Outcome(
        kills=Counter(victims),
        kills_with_backlog=kills_with_backlog,
        lost=len(set(ids) - {exam_id for exam_id, _ in held}),
        doubled=len(held) - len(dict(held)) + sum(count != 4 for (count,) in traces),
        stale=sum(revisions.get(exam_id) != revision for exam_id, revision in held),
        early=len(early),
        unconfirmed=unconfirmed,
    )
