"""`wavefive programme user`."""

import sys
from contextlib import closing
from pathlib import Path

import click

from edge_app.cli.options.server import db_option
from edge_app.cli.options.text import Text
from edge_app.cli.output import json_option, print_json, say, warn
from edge_app.fleet.server.accounts import Accounts, checked_name
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.programme import audit
from wavefive_errors import InputError

_name_argument = click.argument("name", type=Text())


@click.group()
def user() -> None:
    """The dashboard's accounts. From the first one on, it asks for a login.

    A password is asked for, or read as one line from standard input.
    """


@user.command()
@_name_argument
@db_option
@json_option
def add(name: str, db: Path, as_json: bool) -> None:
    """Add an account. NAME is shown beside the person's notes and decisions."""
    name, accounts = checked_name(name), Accounts(db)
    with closing(Archive(db, create=False)) as archive:
        if accounts.named(name):
            raise InputError(f"{name} has an account. Use `programme user password` to change it.")
        _change(archive, "account added", name, _ask_password())
    _tell(name, f"Added {name}. The dashboard asks for a login.", as_json)


@user.command()
@_name_argument
@db_option
@json_option
def password(name: str, db: Path, as_json: bool) -> None:
    """Set a new password, and end the account's logins."""
    with closing(Archive(db, create=False)) as archive:
        _change(archive, "password changed", name := _known(db, name), _ask_password())
    _tell(name, f"Changed the password of {name}.", as_json)


@user.command()
@_name_argument
@db_option
@json_option
def remove(name: str, db: Path, as_json: bool) -> None:
    """Remove an account, and end its logins. Its entries in the audit trail stay."""
    with closing(Archive(db, create=False)) as archive:
        _change(archive, "account removed", name := _known(db, name), None)
    _tell(name, f"Removed {name}.", as_json)
    if not Accounts(db).names():
        warn("No account is left, so nobody can open the dashboard until one is added.")


@user.command("list")
@db_option
@json_option
def list_users(db: Path, as_json: bool) -> None:
    """List the accounts."""
    Archive(db, create=False).close()
    names = Accounts(db).names()
    if as_json:
        print_json([{"name": name} for name in names])
    else:
        say("\n".join(names) or "There is no account.")


def _tell(name: str, text: str, as_json: bool) -> None:
    if as_json:
        print_json({"name": name})
    else:
        say(text)


def _known(db: Path, typed: str) -> str:
    if name := Accounts(db).named(typed):
        return name
    raise InputError(f"There is no account {typed!r}. `programme user list` lists them.")


def _ask_password() -> str:
    if sys.stdin and sys.stdin.isatty():
        return click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    try:
        return sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    except UnicodeDecodeError:
        raise InputError("The password is not valid UTF-8. Check the input's encoding.") from None


def _change(archive: Archive, action: str, name: str, new_password: str | None) -> None:
    accounts = Accounts(archive.path)
    with archive.transaction():
        audit.record(archive.db, action, audit.system_user(), name)
        if new_password is None:
            accounts.remove(name)
        else:
            accounts.set_password(name, new_password)
