"""`wavefive amend`."""

import click

from edge_app.cli.options.text import Text, operator_option
from edge_app.cli.output import json_option, print_json, say
from edge_app.report import patient_wording
from edge_app.settings import data_dir
from edge_app.store.amend import move_exam, void_exam
from edge_app.store.store import Store


@click.command()
@click.argument("exam_id")
@click.option("--reason", required=True, type=Text(), help="Why. It is kept with the exam.")
@click.option("--patient", metavar="ID", type=Text(), help="Move the exam to this patient.")
@click.option("--void", is_flag=True, help="Let the exam count for nothing.")
@operator_option("Who makes the change.")
@json_option
def command(
    exam_id: str, reason: str, patient: str | None, void: bool, operator: str | None, as_json: bool
) -> None:
    """Move a stored exam to another patient, or void it. The original stays readable."""
    if void == (patient is not None):
        raise click.UsageError("Give either --patient ID or --void.", click.get_current_context())
    with Store(data_dir()) as store:
        if patient is None:
            void_exam(store, exam_id, reason, operator)
        else:
            move_exam(store, exam_id, patient, reason, operator)
        result, now_of = store.load(exam_id), store.patient(exam_id)
    assert result.exam
    if as_json:
        print_json(result.to_dict())
    else:
        say(patient_wording.amendment(result.exam.amendments[-1]))
        say(f"Patient: {patient_wording.in_brief(now_of)}")
