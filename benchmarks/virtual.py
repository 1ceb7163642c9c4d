"""Runs exams on a virtual patient, in a data folder that is then thrown away."""

import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from benchmarks import textbook, ward
from edge_app.dsp.cutter import SweepCutter, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.unit.unit import Unit
from stimuli.levels import SIDES
from stimuli.trains import Mix


@contextmanager
def _unit(simulation, sample_rate_hz):
    with (
        tempfile.TemporaryDirectory() as folder,
        Unit(simulation, folder=Path(folder), sample_rate_hz=sample_rate_hz) as unit,
    ):
        yield unit


def exam(protocol, simulation, sample_rate_hz, **choices):
    """`protocol` may be a name."""
    protocol = load_protocol(protocol) if isinstance(protocol, str) else protocol
    with _unit(simulation, sample_rate_hz) as unit:
        return run_exam(unit, Request(protocol, **choices))


def examine(protocol, simulation, sample_rate_hz, **choices):
    """The left ear's ipsilateral trace."""
    return exam(protocol, simulation, sample_rate_hz, ear="left", **choices).traces[0]


def textbook_seconds(simulation, sample_rate_hz):
    """For both ears in turn, with the screening's chirp. One that never passes takes 3 minutes."""
    with _unit(simulation, sample_rate_hz) as unit:
        return sum(_textbook_ear_seconds(unit.bridge, ear, sample_rate_hz) for ear in SIDES)


def _textbook_ear_seconds(bridge, ear, rate_hz):
    train = replace(
        ward.screening().train, ear=ear, interval_ms=1000 / textbook.RATE_HZ, spread_ms=0
    )
    time_ms, channel = epoch_time_ms((0, 15), rate_hz), SIDES.index(ear)
    cutter = SweepCutter(channels=1, sample_rate_hz=rate_hz, time_ms=time_ms, band=Band(100, 1500))
    detector, presented = textbook.screener(time_ms), 0
    with bridge.acquire(Mix((train,))) as blocks:
        while presented < textbook.SWEEPS:
            block = next(blocks)
            triggers = [Trigger(onset.sample) for onset in block.onsets]
            for sweeps in cutter.feed(block.uv[channel : channel + 1], triggers):
                presented += len(sweeps)
                if used := detector.add(sweeps.uv[:, 0]):
                    return used / textbook.RATE_HZ
    return ward.FULL_S
