"""The journal analyses only what a finished step bears on, and must store what the whole gives."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.trace import Trace
from edge_app.exam.journal import Journal
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

TIME_MS = np.arange(-8, 160) / 8


def levels(**labels):
    """Two stimuli in both ears, in turn, with the softer level recorded twice."""
    rng = np.random.default_rng(0)
    for level_db, ear, stimulus in itertools.product(
        (70, 40, 40), ("left", "right"), ("click", "chirp")
    ):
        late_ms = TIME_MS - 9 + level_db / 30
        uv = 0.3 * np.exp(-(late_ms**2)) - 0.2 * np.exp(-((late_ms - 2) ** 2))
        yield Trace(
            f"{stimulus} {ear}",
            TIME_MS,
            uv + rng.normal(0, 0.02, len(TIME_MS)),
            ear=ear,
            side=ear,
            stimulus=stimulus,
            level_db=level_db,
            level_scale="nHL",
            population="newborn",
            sweeps=2000,
            response="present",
            **labels,
        )


@pytest.mark.parametrize("crossing_db", [None, 30.0])
def test_steps_that_end_out_of_order_are_stored_as_if_analysed_together(tmp_path, crossing_db):
    traces = list(levels(crossing_db=crossing_db))
    with Unit(Simulation("newborn", 1), folder=tmp_path) as unit:
        journal = Journal(unit, Request(load_protocol("audiogram")), False, None)
        running = {journal.begin([trace]): [trace] for trace in traces}
        for position in (1, 0, 3, 6, 2, 5, 4, 9, 11, 7, 10, 8):
            ended = {position: running.pop(position)}
            journal.save(running, ended)
        stored = journal.stored()
    whole = analyze(
        [
            replace(trace, name=kept.name, age_weeks=stored.exam.age_weeks)
            for trace, kept in zip(traces, stored.traces, strict=True)
        ]
    )
    assert len(whole.repeats) == len(whole.thresholds) == 4
    assert bool(whole.warnings) == bool(crossing_db)
    assert stored.model_copy(update={"exam": None}).model_dump() == whole.model_dump()
