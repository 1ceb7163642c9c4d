"""`wavefive restore`."""

from pathlib import Path

import click

from edge_app.cli.output import json_option, print_json, say, warn
from edge_app.settings import data_dir
from edge_app.store.restore import restore


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
def command(file: Path, as_json: bool) -> None:
    """Bring back the data from a backup. Exams made since then are kept."""
    restored = restore(file, data_dir())
    for name in restored.set_aside:
        warn(f"A file differed from the backup's. It is kept as {name}.")
    if as_json:
        print_json(restored._asdict())
    else:
        say(
            f"Exams restored: {restored.exams}. Already here: {restored.exams_already_here}. "
            f"Other files: {len(restored.files)}."
        )
        say("Restart the unit and run `wavefive selftest`. On other hardware, calibrate too.")
