"""`wavefive dashboard`."""

from pathlib import Path

import click

from edge_app.cli.options.server import db_option, key_option
from edge_app.cli.output import say, warn
from edge_app.cli.service import until_signalled
from edge_app.fleet.broker import is_loopback
from edge_app.fleet.server.accounts import Accounts


@click.command()
@db_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8001,
    show_default=True,
    help="0 takes a free one.",
)
@key_option
def command(db: Path, host: str, port: int, key: Path | None) -> None:
    """Serve the fleet's results to a browser. It is read-only until it has an account."""
    from edge_app.fleet.server.web.dashboard import listen, make_app, serve

    app = make_app(db, loopback_only=is_loopback(host), key=key)
    with until_signalled(), listen(host, port) as listener:
        if not is_loopback(host):
            warn(
                "Passwords and results travel unencrypted. Put a proxy with TLS before it."
                if Accounts(db).path.exists()
                else "The dashboard has no login: whoever can reach this address sees every exam."
            )
        shown = f"[{host}]" if ":" in host else host
        say(f"The dashboard is at http://{shown}:{listener.getsockname()[1]}/")
        serve(app, listener)
