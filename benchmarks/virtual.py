"""Runs an exam on a virtual patient, in a data folder that is then thrown away."""

import tempfile
from pathlib import Path

from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.unit.unit import Unit


def examine(protocol, simulation, sample_rate_hz, **choices):
    """The left ear's ipsilateral trace."""
    request = Request(load_protocol(protocol), ear="left", **choices)
    with (
        tempfile.TemporaryDirectory() as folder,
        Unit(simulation, folder=Path(folder), sample_rate_hz=sample_rate_hz) as unit,
    ):
        return run_exam(unit, request).traces[0]
