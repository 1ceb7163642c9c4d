"""`wavefive selftest`."""

import click

from edge_app.cli.options.simulation import sim_options
from edge_app.cli.output import json_option, print_json, say
from edge_app.unit.selftest.check import Check
from edge_app.unit.selftest.runner import run_selftest
from firmware_bridge.errors import DeviceError
from firmware_bridge.simulation import Simulation


@click.command()
@click.option(
    "--seconds",
    type=click.IntRange(1, 60),
    default=5,
    show_default=True,
    help="How long to count lost frames at each sample rate.",
)
@sim_options()
@json_option
def command(seconds: int, simulation: Simulation | None, as_json: bool) -> None:
    """Check that the unit can be trusted. It plays soft clicks, and exits 3 if a check fails."""
    if simulation and not as_json:
        say("SIMULATED: none of this counts for a real board.")
    test = run_selftest(simulation, seconds, None if as_json else _print_check)
    if as_json:
        print_json(test.as_record())
    if test.failures:
        names = ", ".join(check.name for check in test.failures)
        raise DeviceError(f"The self-test failed ({names}). {test.failures[0].cause}")
    if not as_json:
        say(f"Passed. The unit holds {test.held_rate_hz} samples a second.")


def _print_check(check: Check) -> None:
    outcome = "FAIL" if check.outcome == "fail" else check.outcome
    say(f"{check.name:<21}{outcome:<9}{check.measured or ''}".rstrip())
    if check.cause:
        say(f"  {check.cause}")
