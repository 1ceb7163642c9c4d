"""`wavefive collector`."""

from pathlib import Path

import click

from edge_app.cli.service import log, until_signalled
from edge_app.fleet.broker import find_broker
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.collector import Collector
from edge_app.fleet.upload.identity import FOLDER_NAME
from edge_app.pathway.rules import FILE_NAME, load_rules
from edge_app.settings import data_dir, load_settings


@click.command()
@click.option(
    "--broker", required=True, metavar="URL", help="mqtts://host:port, or mqtt:// on this machine."
)
@click.option(
    "--db",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The SQLite file. It is made if missing.",
)
@click.option(
    "--certs",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder with ca.crt, client.crt and client.key, for mqtts://.",
)
def command(broker: str, db: Path, certs: Path | None) -> None:
    """Receive the fleet's exams into SQLite, until stopped."""
    allow_plain = load_settings(data_dir()).fleet.allow_plain_mqtt
    certs = certs or data_dir() / FOLDER_NAME
    found = find_broker(broker, certs, allow_plain=allow_plain)
    rules = load_rules(db.parent if (db.parent / FILE_NAME).exists() else data_dir())
    with until_signalled() as stop:
        Collector(Archive(db), found, log, rules=rules, certificates=certs).run(stop)
