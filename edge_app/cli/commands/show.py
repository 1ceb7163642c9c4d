"""`wavefive show`."""

import click

from edge_app.cli.output import curves_option, json_option
from edge_app.cli.tables.result import print_result
from edge_app.report import patient_wording
from edge_app.settings import data_dir
from edge_app.store.store import Store


@click.command()
@click.argument("exam_id")
@curves_option
@json_option
def command(exam_id: str, curves: bool, as_json: bool) -> None:
    """Print a stored result."""
    with Store(data_dir()) as store:
        result = store.load(exam_id)
        next_step = patient_wording.next_step(store, store.exam(exam_id))
    print_result(result, as_json=as_json, curves=curves, next_step=next_step)
