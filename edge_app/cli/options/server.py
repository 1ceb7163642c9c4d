"""Options of the commands that read the collector's database."""

from pathlib import Path

import click

db_option = click.option(
    "--db",
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The collector's SQLite file.",
)
key_option = click.option(
    "--key",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The site's pseudonym.key, to look up a hospital's id. Otherwise it is looked for.",
)
