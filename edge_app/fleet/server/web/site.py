"""What the dashboard's pages share: the way to the database, and the way to a browser."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode

from datasette.database import Database
from datasette.utils.asgi import Response

from edge_app.fleet.server.accounts import Accounts
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.programme.audit import storable

_Found = TypeVar("_Found")


class FreshDatabase(Database):  # type: ignore[misc]
    """Datasette keeps its connections, and so would go on showing a file that was replaced."""

    async def execute_fn(self, fn: Callable[[sqlite3.Connection], _Found]) -> _Found:
        def run() -> _Found:
            with closing(sqlite3.connect(f"file:{self.path}?mode=ro", uri=True)) as db:
                self.ds._prepare_connection(db, self.name)
                return fn(db)

        return await asyncio.get_running_loop().run_in_executor(self.ds.executor, run)

    async def execute(self, *query: Any, **options: Any) -> Any:
        """A failed query may hold a hospital's id, so only the person who typed it is told."""
        try:
            return await super().execute(*query, **options | {"log_sql_errors": False})
        except sqlite3.ProgrammingError as error:
            # Datasette shows the one kind, and logs the other with a traceback.
            raise sqlite3.OperationalError(str(error)) from None


@dataclass
class Site:
    """`keys` are the site's pseudonym keys. `failures` has the times of wrong logins, by name."""

    path: Path
    keys: Callable[[], list[bytes]]
    failures: dict[str, list[float]] = field(default_factory=dict)
    _locked: bool = False

    @property
    def accounts(self) -> Accounts:
        return Accounts(self.path)

    async def use(self, work: Callable[[Archive], _Found], *, writing: bool = False) -> _Found:
        def run() -> _Found:
            archive = Archive(self.path, create=False, catch_up=False)
            with closing(archive), archive.transaction(writing=writing):
                return work(archive)

        return await asyncio.to_thread(run)

    async def locked(self) -> bool:
        """Losing the accounts' file, or the database, does not take the login away."""
        sql = "SELECT 1 FROM audit WHERE action = 'account added'"
        self._locked = (
            self._locked
            or self.accounts.path.exists()
            or await self.use(lambda archive: bool(archive.db.execute(sql).fetchone()))
        )
        return self._locked


@dataclass(frozen=True)
class Visit:
    """One request, as the gate let it in. `person` is None on a dashboard without accounts."""

    site: Site
    person: str | None
    cookie: str
    token: str
    form: dict[str, str]


def visit_of(request: Any) -> Visit:
    return request.scope["visit"]


def argument(request: Any, name: str) -> str | None:
    return storable(request.args.get(name) or "") or None


def url(path: str, **query: object) -> str:
    given = {name: 1 if value is True else value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def exam_url(exam_id: str) -> str:
    return url("/-/exam", id=exam_id)


def baby_url(patient: str, simulated: object) -> str:
    return url("/-/baby", patient=patient, simulated=bool(simulated))


async def page(
    datasette: Any, request: Any, template: str, status: int = 200, **context: Any
) -> Any:
    shared = {"url": url, "exam_url": exam_url, "baby_url": baby_url, "visit": visit_of(request)}
    shared["tables"] = datasette.urls.database(datasette.get_database().name)
    html = await datasette.render_template(template, shared | context, request)
    return Response.html(html, status=status)
