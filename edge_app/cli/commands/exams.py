"""`wavefive exams`."""

import click

from edge_app.analysis.exam_record import Exam
from edge_app.cli.output import json_option, print_json, print_table, say
from edge_app.report import patient_wording
from edge_app.settings import data_dir
from edge_app.store.store import Store


@click.command()
@click.option("--search", default="", help="Part of a patient id, name, protocol or date.")
@json_option
def command(search: str, as_json: bool) -> None:
    """List the stored exams, oldest first."""
    with Store(data_dir()) as store:
        exams = store.exams(search)[::-1]
    if as_json:
        print_json([exam.model_dump(mode="json") for exam in exams])
    elif exams:
        header = ("Id", "Started", "Patient", "Protocol", "Outcome", "Upload")
        print_table(header, map(_row, exams))
    else:
        say("No exam matches." if search else "No exams yet. Try `wavefive demo`.")


def _row(exam: Exam) -> tuple[object, ...]:
    protocol = exam.protocol + (" (simulated)" if exam.simulated else "")
    started = exam.started_at[:16].replace("T", " ")
    return exam.id, started, exam.patient, protocol, patient_wording.outcome(exam), exam.upload
