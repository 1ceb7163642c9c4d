"""Serves the collector's database with Datasette, read-only."""

import csv
import io
import re
import socket
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from datasette.app import Datasette
from datasette.plugins import pm
from datasette.utils.asgi import Response

from edge_app.fleet.broker import is_loopback
from edge_app.fleet.messages import LARGEST_MESSAGE_BYTES
from edge_app.fleet.server import pages
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.watchdog import Watchdog
from edge_app.formats.output import csv_cell
from wavefive_errors import InputError

Send = Callable[[dict[str, Any]], Awaitable[None]]
App = Callable[[dict[str, Any], Any, Send], Awaitable[None]]

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
_SETTINGS = {"sql_time_limit_ms": 10_000, "suggest_facets": False, "max_csv_mb": 0}
_TABLES = {
    "exams": {"sort_desc": "started_utc", "facets": ["unit", "protocol", "simulated"]},
    "follow_up": {"description": "Ears that did not pass and have had no later PASS or full exam."},
    "unit_rates": {"description": "Rates are of ears. Simulated exams are left out."},
    "set_aside": {"description": "Messages that were refused.", "sort_desc": "number"},
    **{name: {"hidden": True} for name in ("messages", "_sqlite_migrations")},
}


def make_app(path: Path, *, loopback_only: bool) -> App:
    _check(path)
    if not pm.is_registered(pages):
        pm.register(pages)
    csv.field_size_limit(max(csv.field_size_limit(), 2 * LARGEST_MESSAGE_BYTES))
    datasette = Datasette(
        [str(path.absolute())],
        metadata={"title": "wavefive fleet", "databases": {path.stem: {"tables": _TABLES}}},
        settings=dict(_SETTINGS),
        template_dir=str(Path(__file__).with_name("templates")),
    )
    inner = datasette.app()

    async def app(scope: dict[str, Any], receive: Any, send: Send) -> None:
        if scope["type"] == "http" and loopback_only and not _asks_for_loopback(scope):
            text = "Open the dashboard at 127.0.0.1 or localhost."
            await Response.text(text, status=403).asgi_send(send)
        else:
            await inner(scope, receive, _without_formulas(send))

    return app


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(
            f"Cannot listen on {host} port {port}: {error}. Choose another --port or --host."
        ) from error


def serve(app: App, listener: socket.socket) -> None:
    watchdog = Watchdog()

    async def ping() -> None:
        watchdog.ping()

    config = uvicorn.Config(
        app,
        log_level="warning",
        callback_notify=ping,
        timeout_notify=1,
        timeout_graceful_shutdown=3,
    )
    watchdog.ready()
    uvicorn.Server(config).run([listener])


def _check(path: Path) -> None:
    # Datasette puts the path into a URI as it is.
    if re.search(r"[?#]|%[0-9a-fA-F]{2}", str(path.absolute())):
        raise InputError(f"Cannot serve {path}, which has ?, # or % in it. Give a link to it.")
    Archive(path, create=False).close()


def _asks_for_loopback(scope: dict[str, Any]) -> bool:
    """Otherwise any web page could read the results, by pointing its own name at 127.0.0.1."""
    host = dict(scope["headers"]).get(b"host", b"localhost").decode("latin-1")
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _without_formulas(send: Send) -> Send:
    """Datasette sends CSV a row at a time, with text that a spreadsheet would run left as it is."""
    is_csv = False

    async def guarded(event: dict[str, Any]) -> None:
        nonlocal is_csv
        if event["type"] == "http.response.start":
            kind = dict(map(tuple, event["headers"])).get(b"content-type", b"")
            is_csv = event["status"] == 200 and kind.startswith((b"text/csv", b"text/plain"))
        elif is_csv and event.get("more_body"):
            text = io.StringIO()
            for row in csv.reader(io.StringIO(event["body"].decode(), newline="")):
                csv.writer(text).writerow(c if _NUMBER.fullmatch(c) else csv_cell(c) for c in row)
            event = event | {"body": text.getvalue().encode()}
        await send(event)

    return guarded
