"""Serves the collector's database with Datasette, whose own connections are read-only."""

import csv
import io
import re
import socket
from pathlib import Path
from typing import Any

import uvicorn
from datasette.app import Datasette
from datasette.plugins import pm

from edge_app.fleet.messages import LARGEST_MESSAGE_BYTES
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.programme.search import site_keys
from edge_app.fleet.server.web import pages
from edge_app.fleet.server.web.gate import App, Send, gated
from edge_app.fleet.server.web.site import FreshDatabase, Site
from edge_app.fleet.watchdog import Watchdog
from edge_app.formats.output import csv_cell
from edge_app.settings import data_dir
from wavefive_errors import InputError

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
_SETTINGS = {"sql_time_limit_ms": 10_000, "suggest_facets": False, "max_csv_mb": 0}
_INTERNAL = (
    *("messages", "aliases", "baby_ears", "forks", "pathway", "unit_tokens", "collector_runs"),
    *("open_counts", "exam_counts", "_sqlite_migrations"),
)
_TABLES = {
    "exams": {"sort_desc": "started_utc", "facets": ["unit", "protocol", "simulated"]},
    "babies": {"description": "Each baby's state. Those with `open` are the follow-up list."},
    "audit": {"description": "Who did what. Rows are only added.", "sort_desc": "number"},
    "follow_up": {"description": "The unresolved ears of the babies on the list."},
    "unit_rates": {"description": "Rates are of ears. Simulated and voided exams are left out."},
    "thresholds": {
        "description": "Unless `bracketed`, it may be lower. "
        "One with `crossover_risk` may be the other ear's, and is no threshold."
    },
    "set_aside": {"description": "Messages that were refused.", "sort_desc": "number"},
    **{name: {"hidden": True} for name in _INTERNAL},
}


def make_app(path: Path, *, loopback_only: bool, key: Path | None = None) -> App:
    _check(path)
    site = Site(path, lambda: site_keys(path, data_dir(), key))
    site.keys()
    if not pm.is_registered(pages):
        pm.register(pages)
    # With Rich, Datasette logs every variable of a failed request: a password, or a patient's id.
    pm.get_plugin("datasette.handle_exception").rich = None
    csv.field_size_limit(max(csv.field_size_limit(), 2 * LARGEST_MESSAGE_BYTES))
    datasette = Datasette(
        [str(path.absolute())],
        metadata={"title": "wavefive fleet", "databases": {path.stem: {"tables": _TABLES}}},
        settings=dict(_SETTINGS),
        template_dir=str(Path(__file__).with_name("templates")),
    )
    name = datasette.get_database().name
    datasette.remove_database(name)
    datasette.add_database(FreshDatabase(datasette, str(path.absolute()), is_mutable=True), name)
    inner = datasette.app()

    async def app(scope: dict[str, Any], receive: Any, send: Send) -> None:
        await inner(scope, receive, _without_formulas(send))

    return gated(app, site, loopback_only=loopback_only)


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
