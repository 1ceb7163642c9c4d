"""`wavefive export`."""

from functools import partial
from pathlib import Path

import click

from edge_app.cli.output import warn
from edge_app.formats import limits
from edge_app.formats.export import TYPES, check_type, export
from edge_app.formats.output import check_target
from edge_app.settings import data_dir, load_settings
from edge_app.store.store import Store


@click.command()
@click.argument("exam_id")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Its extension says what to write: .csv, .xlsx, .json, .edf, .npz or .pdf.",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(exam_id: str, output: Path, force: bool) -> None:
    """Write a stored exam to a file. `wavefive analyze` reads every type but PDF back.

    Only the PDF holds the patient's name and birth date. NPZ needs an exam with kept sweeps.
    """
    suffix = check_type(output, (*TYPES, ".pdf"))
    check_target(output, replace=force)
    folder = data_dir()
    with Store(folder) as store:
        result = store.load(exam_id)
        if suffix == ".pdf":
            from edge_app.report.pdf import write_report

            patient, site = store.patient(exam_id), load_settings(folder).site
            for warning in write_report(
                result, patient, output, site_name=site.name, replace=force
            ):
                warn(warning)
        else:
            export(result, output, sweeps=partial(store.sweeps.blocks, exam_id), replace=force)
    if output.stat().st_size > limits.MOST_BYTES:
        warn("The file is whole, but over the 256 MiB that `wavefive analyze` reads.")
