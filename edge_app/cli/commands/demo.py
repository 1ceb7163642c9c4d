"""`wavefive demo`, and `wavefive` with no command."""

import os
import sys
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from edge_app.cli.options.simulation import sim_options
from edge_app.cli.options.text import operator_option
from edge_app.cli.output import json_option
from firmware_bridge.simulation import Simulation
from wavefive_errors import InputError

if TYPE_CHECKING:
    from edge_app.unit.unit import Unit


@click.command()
@sim_options(default="adult")
@operator_option("Begin the shift under this name, without the daily check.")
@json_option
def command(simulation: Simulation, operator: str | None, as_json: bool) -> None:
    """The operator's screens, on a virtual patient. With no terminal, one exam is printed.

    Without --sim, the patient is an adult, unless a newborn's birth date is entered.
    """
    if as_json or not _has_terminal():
        _print_one_exam(simulation, operator, as_json)
        return
    chosen = click.get_current_context().get_parameter_source("sim") != ParameterSource.DEFAULT
    _operate(None, replace(simulation, realtime=True), operator, fit_patient=not chosen)


def operate_board() -> None:
    from edge_app.unit.unit import Unit

    with Unit() as unit:
        unit.bridge  # noqa: B018 - opens the board, so that a missing one is an error at once
        if not _has_terminal():
            raise InputError(
                "The operator's screens need a terminal. Start wavefive in one, "
                "or use `wavefive record` in a script."
            )
        _operate(unit, None)


def _has_terminal() -> bool:
    streams = (sys.stdin, sys.stdout, sys.stderr)
    return all(s and s.isatty() for s in streams) and os.environ.get("TERM") != "dumb"


def _operate(
    unit: "Unit | None",
    simulation: Simulation | None,
    operator: str | None = None,
    fit_patient: bool = False,
) -> None:
    from edge_app.settings import data_dir
    from edge_app.store.store import Store
    from edge_app.tui.app import OperatorApp
    from edge_app.tui.station import Station

    with Store(data_dir()) as store, closing(Station(store.folder, unit)) as station:
        app = OperatorApp(store, station, simulation, fit_patient=fit_patient, operator=operator)
        app.run()
    sys.exit(app.return_code)


def _print_one_exam(simulation: Simulation, operator: str | None, as_json: bool) -> None:
    from edge_app.cli.commands.record import record_and_print
    from edge_app.exam.protocol import load_protocol
    from edge_app.exam.request import Request
    from edge_app.store.patient import Patient
    from edge_app.unit.unit import Unit

    protocol = load_protocol("screen" if simulation.infant else "diagnostic")
    with Unit(simulation) as unit:
        # Each run is another virtual person, who must not inherit the last one's results.
        patient = Patient(unit.store.patients.free_id("demo"))
        record_and_print(unit, Request(protocol, patient, operator=operator), as_json=as_json)
