"""`wavefive protocols`."""

import click

from edge_app.cli.output import json_option, print_json, print_table, say, warn
from edge_app.exam.protocol import load_protocol, protocol_files
from edge_app.settings import data_dir
from edge_app.text import decode
from wavefive_errors import InputError


@click.command()
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the protocols. With a NAME, print that one's TOML, to copy and change."""
    files = protocol_files(data_dir())
    if name is not None:
        if name not in files:
            raise InputError(f"There is no protocol {name!r}. Choose {', '.join(files)}.")
        if as_json:
            print_json(load_protocol(files[name]).model_dump(mode="json"))
        else:
            say("\n".join(decode(files[name].read_bytes()).expandtabs().splitlines()))
        return
    listed = []
    for key, path in files.items():
        try:
            protocol = load_protocol(path)
        except InputError as error:
            warn(str(error))
        else:
            listed.append({"name": key, "description": protocol.description, "file": str(path)})
    if as_json:
        print_json(listed)
    else:
        print_table(("Name", "Does"), ((row["name"], row["description"]) for row in listed))
