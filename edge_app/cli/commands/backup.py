"""`wavefive backup`."""

from pathlib import Path

import click

from edge_app.cli.output import json_option, print_json, say
from edge_app.settings import data_dir
from edge_app.store.backup import back_up


@click.command()
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, metavar="FILE.zip")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
def command(output: Path, force: bool, as_json: bool) -> None:
    """Copy the unit's exams, calibration, settings and keys to one file, even during an exam."""
    manifest = back_up(data_dir(), output, replace=force)
    if as_json:
        print_json(manifest)
    else:
        say(f"Wrote {output}. Exams: {manifest['exams']}. Other files: {len(manifest['files'])}.")
        say("It holds patients' names and the unit's keys, and is not encrypted.")
