"""`wavefive sync`."""

import click

from edge_app.cli.output import json_option, print_json, say
from edge_app.cli.service import log, until_signalled
from edge_app.fleet.upload.sync import sync
from edge_app.settings import data_dir
from edge_app.store.store import Store


@click.command()
@click.option(
    "--broker",
    metavar="URL",
    help="mqtts://host:port, or mqtt:// on this machine. Otherwise as set or enrolled.",
)
@click.option(
    "--once", is_flag=True, help="Exit 0 when all are confirmed, or 3 after 10 s without progress."
)
@click.option("--resend", is_flag=True, help="Send the confirmed exams again too.")
@json_option
def command(broker: str | None, once: bool, resend: bool, as_json: bool) -> None:
    """Upload the waiting exams, and each new one as it is finished.

    An exam counts as confirmed only on the collector's receipt.
    """
    with Store(data_dir()) as store, until_signalled() as stop:
        summary = sync(store, broker, stop, log, once=once, resend=resend)
    if as_json:
        refused = [{"id": exam_id, "reason": why} for exam_id, why in summary.refused.items()]
        counts = {"confirmed": summary.confirmed, "waiting": summary.waiting}
        print_json({"unit": summary.unit, **counts, "refused": refused})
    else:
        say(f"{summary.unit}: {summary.confirmed} confirmed, {summary.waiting} waiting.")
    if once and stop.is_set():
        raise click.Abort
    if summary.problem:
        raise summary.problem
