"""`wavefive demo`, and `wavefive` with no command."""

import click

from edge_app.cli.output import json_option
from edge_app.cli.sim_options import sim_options
from firmware_bridge.config import Simulation


@click.command()
@sim_options(default="adult")
@json_option
def command(simulation: Simulation, as_json: bool) -> None:
    """The operator's screens, on a virtual patient. With no terminal, one exam is printed."""
    from edge_app.cli.record import record_and_print
    from edge_app.exam.protocol import load_protocol
    from edge_app.exam.request import Request
    from edge_app.exam.unit import Unit
    from edge_app.store.patient import Patient

    protocol = load_protocol("screen" if simulation.infant else "diagnostic")
    with Unit(simulation) as unit:
        record_and_print(unit, Request(protocol, Patient("demo")), as_json=as_json)


def operate_board() -> None:
    from edge_app.exam.unit import Unit

    with Unit() as unit:
        click.echo(f"ADS1299 {unit.bridge.chip_id:#x} is ready. Use `wavefive record`.")
