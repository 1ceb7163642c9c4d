"""`wavefive record`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from edge_app.analysis.options import Options
from edge_app.cli import prompt
from edge_app.cli.options.analysis import analysis_options
from edge_app.cli.options.model import model_option
from edge_app.cli.options.patient import patient_options
from edge_app.cli.options.simulation import sim_options
from edge_app.cli.output import FiniteFloat, curves_option, json_option
from edge_app.cli.progress import show_event
from edge_app.cli.tables.result import print_result
from edge_app.exam.admission import admit
from edge_app.exam.events import Controls, Event, TubeAsked
from edge_app.exam.protocol import MOST_SWEEPS, load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.report import microphonic_wording, patient_wording
from edge_app.settings import data_dir
from edge_app.store.patient import Patient
from edge_app.text import printable
from edge_app.unit.unit import Unit
from firmware_bridge.config import Trigger
from firmware_bridge.simulation import Simulation
from stimuli.sounds import TONE_FREQUENCIES_HZ
from wavefive_errors import InputError

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@click.command()
@click.option("--protocol", required=True, metavar="NAME_OR_FILE", help="See `wavefive protocols`.")
@patient_options
@click.option(
    "--ear",
    type=click.Choice(["left", "right", "both"], case_sensitive=False),
    default="both",
    help="`both` is one ear after the other, unless the protocol is binaural.",
)
@click.option("--level-db", type=FiniteFloat(-30, 200), help="On the protocol's scale.")
@click.option("--sweeps", type=click.IntRange(1, MOST_SWEEPS), help="Accepted sweeps a step.")
@click.option(
    "--stimulus",
    type=click.Choice(["click", "chirp", *map(str, TONE_FREQUENCIES_HZ)], case_sensitive=False),
    help="In place of the protocol's. A number is a tone pip, in Hz.",
)
@click.option(
    "--threshold-db",
    type=FiniteFloat(-30, 100),
    default=0.0,
    help="The patient's threshold in dB nHL, for levels in dB SL.",
)
@click.option("--keep-sweeps", is_flag=True, help="Store the single sweeps too.")
@click.option("--accept-impedance", is_flag=True, help="Record in spite of poor contact.")
@click.option("--sample-rate-hz", type=click.Choice([4000, 8000, 16000]), help="Of the ADC.")
@click.option("--trigger", type=click.Choice(["loopback", "ttl"]), help="What times the sweeps.")
@analysis_options
@model_option
@sim_options()
@curves_option
@json_option
def command(
    protocol: str,
    patient: Patient,
    options: Options,
    simulation: Simulation | None,
    sample_rate_hz: int | None,
    trigger: Trigger | None,
    curves: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Run one exam, store it and print the result. Ctrl-C stops it and keeps what was recorded."""
    if options.population == "other":
        raise InputError("The protocols are for people. Use --population adult or newborn.")
    request = Request(load_protocol(protocol, data_dir()), patient, options=options, **choices)
    request, simulation = admit(request, simulation, data_dir())
    with Unit(simulation, sample_rate_hz=sample_rate_hz, trigger=trigger) as unit:
        record_and_print(unit, request, as_json=as_json, curves=curves)


def record_and_print(unit: Unit, request: Request, *, as_json: bool, curves: bool = False) -> None:
    controls = Controls(answers_prompts=not unit.simulation and prompt.can_ask())

    def listen(event: Event) -> None:
        if isinstance(event, TubeAsked):
            prompt.ask(event, controls)
        show_event(event)

    with _stopped_by_signals(controls):
        result = run_exam(unit, request, listen, controls)
    assert result.exam
    next_step = patient_wording.next_step(unit.store, result.exam)
    print_result(result, as_json=as_json, curves=curves, next_step=next_step)
    if as_json and (next_step := next_step or microphonic_wording.offer(result)):
        click.echo(printable(f"Next: {next_step}"), err=True)
    if controls.stop.is_set():
        sys.exit(130)


@contextmanager
def _stopped_by_signals(controls: Controls) -> Iterator[None]:
    """A flag, not an exception, so that no signal can land in the middle of a save."""
    before = [signal.signal(number, lambda *_: controls.stop.set()) for number in _STOP_SIGNALS]
    try:
        yield
    finally:
        for number, handler in zip(_STOP_SIGNALS, before, strict=True):
            signal.signal(number, handler)
