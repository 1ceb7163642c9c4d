"""`wavefive export`."""

from pathlib import Path

import click

from edge_app.cli.output import json_option, print_json, warn
from edge_app.report.exam_file import write_exam
from edge_app.settings import data_dir
from edge_app.store.store import Store


@click.command()
@click.argument("exam_id")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Its extension says what to write: .csv, .xlsx, .json, .edf, .npz, .pdf or .fhir.json.",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
def command(exam_id: str, output: Path, force: bool, as_json: bool) -> None:
    """Write a stored exam to a file. `wavefive analyze` reads all but PDF and FHIR back.

    Only the PDF holds the patient's name and birth date. NPZ needs an exam with kept sweeps,
    and FHIR a screening.
    """
    with Store(data_dir()) as store:
        result = store.load(exam_id)
    for warning in write_exam(result, output, data_dir(), replace=force):
        warn(warning)
    if as_json:
        print_json({"id": exam_id, "file": str(output)})
