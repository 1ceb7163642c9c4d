"""`wavefive programme`."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click

from edge_app.cli.commands.programme_users import user
from edge_app.cli.options.server import db_option, key_option
from edge_app.cli.options.text import Text
from edge_app.cli.output import json_option, print_json, print_table, say, warn
from edge_app.fleet.server import health
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.backup import back_up, restore
from edge_app.fleet.server.programme.register import Baby, Register
from edge_app.fleet.server.programme.search import find, find_one, site_keys
from edge_app.settings import data_dir

_ID_HELP = "The hospital's id, or the pseudonym."
_by_option = click.option("--by", required=True, type=Text(), metavar="NAME", help="Who decides.")
_reason_option = click.option(
    "--reason", required=True, type=Text(), help="Why. It goes into the audit trail."
)


@click.group()
def command() -> None:
    """Follow the referred babies, and look after the server's database and accounts."""


command.add_command(user)


@contextmanager
def _opened(db: Path, *, writing: bool) -> Iterator[Archive]:
    with closing(Archive(db, create=False)) as archive, archive.transaction(writing=writing):
        yield archive


@command.command("list")
@db_option
@click.option("--simulated", is_flag=True, help="List the virtual babies, not the real ones.")
@click.option("--patient", metavar="ID", type=Text(), help=_ID_HELP)
@click.option("--overdue", is_flag=True, help="Only those past the pathway's aim.")
@key_option
@json_option
def list_babies(
    db: Path, simulated: bool, patient: str | None, overdue: bool, key: Path | None, as_json: bool
) -> None:
    """List the babies still open, oldest first."""
    with _opened(db, writing=False) as archive:
        listed = archive.register.listed(simulated=simulated, overdue=overdue)
        warnings = health.collector_trouble(archive.db)
        if patient is not None:
            found = find(archive.db, patient, site_keys(db, data_dir(), key))
            names = {baby.patient for baby in found if baby.simulated == simulated}
            listed = [baby for baby in listed if baby["patient"] in names]
            if found and not names:
                kind, remedy = ("real", "Drop") if simulated else ("simulated", "Add")
                warnings.append(f"Only {kind} exams have that id. {remedy} --simulated.")
            elif not names:
                warnings.append("No exam has arrived under that id. Check the id and the key.")
    for warning in warnings:
        warn(warning)
    if as_json:
        keys = ("patient", "state", "since", "reason", "due_on", "unit", "exam_id")
        print_json([{k: b[k] for k in keys} | {"overdue": bool(b["overdue"])} for b in listed])
    elif listed:
        print_table(
            ["Patient", "State", "Since (UTC)", "Due", "Unit", "Reason"], map(_line, listed)
        )
    else:
        say(f"No open case{' fits' if overdue or patient else ''}.")


def _line(baby: dict[str, Any]) -> list[str]:
    due = baby["due_on"] + " OVERDUE" * baby["overdue"]
    since = baby["since"][:16].replace("T", " ")
    return [baby["patient"], baby["state"], since, due, baby["unit"], baby["reason"]]


def _case_command(
    name: str, act: Callable[[Register, Baby, str, str], None], done: str, summary: str
) -> None:
    text_option = click.option("--text", "reason", required=True, type=Text(), help="The note.")

    @command.command(name, help=summary)
    @db_option
    @click.option("--patient", required=True, metavar="ID", type=Text(), help=_ID_HELP)
    @_by_option
    @(text_option if name == "note" else _reason_option)
    @click.option("--simulated", is_flag=True, help="The virtual baby, if a real one has its id.")
    @key_option
    @json_option
    def run(
        db: Path,
        patient: str,
        by: str,
        reason: str,
        simulated: bool,
        key: Path | None,
        as_json: bool,
    ) -> None:
        keys = site_keys(db, data_dir(), key)
        with _opened(db, writing=True) as archive:
            baby = find_one(archive.db, patient, keys, simulated=simulated)
            act(archive.register, baby, by, reason)
            case = (archive.register.baby(baby.patient, baby.simulated) or baby).case
        if as_json:
            shown = {"state": case.state, "since": case.since, "reason": case.reason}
            print_json({"patient": baby.patient, **shown, "simulated": baby.simulated})
        else:
            say(f"{done} {baby.patient}{' (SIMULATED)' * baby.simulated}.")


_case_command("close", Register.close, "Closed the case of", "Take a baby off the list.")
_case_command("reopen", Register.reopen, "Reopened the case of", "Put a baby back on the list.")
_case_command("note", Register.note, "Added the note to", "Note a phone call or an appointment.")


@command.command("units")
@db_option
@json_option
def list_units(db: Path, as_json: bool) -> None:
    """Say which units need attention, and whether the collector runs."""
    with _opened(db, writing=False) as archive:
        units, trouble = health.units(archive.db), health.collector_trouble(archive.db)
    if as_json:
        print_json({"collector": trouble, "units": units})
        return
    say("\n".join(trouble) or "The collector is running.")
    keys = ("unit", "attention", "state", "last_seen_at", "backlog", "software_version")
    header = ["Unit", "Needs attention", "State", "Last heard", "Backlog", "Version"]
    print_table(header, ([unit[key] for key in keys] for unit in units))


@command.command()
@db_option
@click.option("--unit", required=True, type=Text(), metavar="NAME")
@_by_option
@_reason_option
@click.option("--undo", is_flag=True, help="Put it back in service.")
@json_option
def retire(db: Path, unit: str, by: str, reason: str, undo: bool, as_json: bool) -> None:
    """Stop watching a unit that is out of service. Its exams and babies stay."""
    with _opened(db, writing=True) as archive:
        health.retire(archive.db, unit, by, reason, undo=undo)
    if as_json:
        print_json({"unit": unit, "retired": not undo})
    elif undo:
        say(f"{unit} is back in service.")
    else:
        say(f"Retired {unit}. To shut it out too, run revoke-unit.sh.")


@command.command()
@db_option
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, metavar="FILE.zip")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@json_option
def backup(db: Path, output: Path, force: bool, as_json: bool) -> None:
    """Copy the exams, decisions and accounts to one file, while the server runs."""
    manifest = back_up(db, output, replace=force)
    if as_json:
        print_json(manifest)
    else:
        say(f"Wrote {output}. {_counted(manifest)}")
        say("It is not encrypted. The site's key and the authority are not in it.")


@command.command("restore")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--db",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The collector's SQLite file. It is made if missing.",
)
@json_option
def restore_backup(file: Path, db: Path, as_json: bool) -> None:
    """Bring back a backup. What the database has gained since is kept."""
    restored = restore(file, db)
    if restored.set_aside:
        warn(f"The database was damaged. It is kept as {restored.set_aside}.")
    if as_json:
        print_json(restored._asdict())
    else:
        say(f"Restored. {_counted(restored._asdict())}")
        say("The units send any later exams by themselves.")


def _counted(counts: dict[str, Any]) -> str:
    return "Exams: {exams}. Audit entries: {audit_entries}. Accounts: {accounts}.".format(**counts)
