"""The dashboard's own pages, as a Datasette plugin. Jinja escapes every value in them."""

from collections.abc import Awaitable, Callable
from datetime import date
from typing import Any

from datasette import hookimpl
from datasette.utils.asgi import NotFound, Response
from markupsafe import Markup

from edge_app.analysis import audiogram
from edge_app.fleet.server import health
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.database import rows
from edge_app.fleet.server.programme.rates import mondays, rates
from edge_app.fleet.server.programme.register import today
from edge_app.fleet.server.web import babies, findings, logins
from edge_app.fleet.server.web.bars import weekly
from edge_app.fleet.server.web.chart import charts
from edge_app.fleet.server.web.site import argument, exam_url, page, visit_of
from wavefive_errors import InputError, WavefiveError

_ROWS_A_PAGE, _EXAMS_SHOWN = 50, 15
_WEEKS = (4, 13, 26, 52, 104)
_MEASURES = {
    "refer_percent": "REFER, % of ears",
    "incomplete_percent": "INCOMPLETE, % of ears",
    "median_seconds": "Median test time, s",
}


@hookimpl  # type: ignore[untyped-decorator]
def register_routes() -> list[tuple[str, Any]]:
    pages: dict[str, Any] = {
        "exam": exam_page,
        "baby": babies.baby_page,
        "search": babies.search,
        "rates": rates_page,
        "audit": audit_page,
        "unit": unit_page,
        "login": logins.login,
        "logout": logins.logout,
    }
    routes = {"^/$": overview} | {f"^/-/{name}$": view for name, view in pages.items()}
    return [(pattern, _explained(view)) for pattern, view in routes.items()]


def _explained(view: Callable[[Any, Any], Awaitable[Any]]) -> Any:
    async def respond(datasette: Any, request: Any) -> Any:
        try:
            return await view(datasette, request)
        except WavefiveError as error:
            return Response.text(str(error), 503)

    return respond


@hookimpl  # type: ignore[untyped-decorator]
def skip_csrf() -> bool:
    """The gate has read the form, and checked its token."""
    return True


@hookimpl  # type: ignore[untyped-decorator]
def render_cell(value: Any, column: str, table: str | None) -> Markup | None:
    if column == "simulated" and value == 1:
        return Markup("<strong>SIMULATED</strong>")
    if isinstance(value, str) and (column == "exam_id" or (table, column) == ("exams", "id")):
        return Markup('<a href="{}">{}</a>').format(exam_url(value), value)
    return None


async def overview(datasette: Any, request: Any) -> Any:
    """Nothing here reads more rows as the programme grows."""
    simulated, overdue = (argument(request, name) == "1" for name in ("simulated", "overdue"))
    state, number = argument(request, "state"), _page_number(request)

    def read(archive: Archive) -> dict[str, Any]:
        db = archive.db
        latest = (
            "SELECT * FROM (SELECT * FROM sittings WHERE simulated = {} ORDER BY at DESC LIMIT ?2)"
        )
        return {
            "babies": archive.register.listed(
                simulated=simulated, state=state, overdue=overdue, **_window(number)
            ),
            "states": rows(
                db,
                "SELECT state, sum(babies) AS babies, sum(babies * (due_on < ?)) AS overdue"
                " FROM open_counts WHERE simulated = ? GROUP BY state",
                *(today(), simulated),
            ),
            "trouble": health.collector_trouble(db),
            "units": health.units(db),
            "retired": rows(db, "SELECT unit FROM retired_units"),
            "exams": rows(
                db,
                "SELECT s.*, protocol, status"
                f" FROM ({latest.format(1)} UNION ALL {latest.format('0 AND NOT ?1')}) AS s"
                " CROSS JOIN exams ON id = exam_id ORDER BY at DESC LIMIT ?2",
                *(simulated, _EXAMS_SHOWN),
            ),
            "count": rows(
                db,
                "SELECT sum(exams) AS exams, sum(exams * simulated) AS simulated,"
                " (SELECT count(*) FROM set_aside) AS set_aside FROM exam_counts",
            )[0],
        }

    found = await visit_of(request).site.use(read)
    found |= {"simulated": simulated, "state": state, "overdue": overdue, "number": number}
    return await page(datasette, request, "overview.html", size=_ROWS_A_PAGE, **found)


async def exam_page(datasette: Any, request: Any) -> Any:
    def read(archive: Archive) -> dict[str, Any]:
        if not (exam := archive.message(argument(request, "id") or "")):
            raise NotFound("There is no exam with that id.")
        sql = "SELECT s.*, received_at, started_utc FROM sittings s JOIN exams ON id = exam_id"
        [filed] = rows(archive.db, f"{sql} WHERE id = ?", exam.id)
        chart = findings.chart_of(exam)
        traces = sorted(exam.traces, key=findings.by_train) if chart else exam.traces
        return {
            "exam": exam,
            "filed": filed,
            "traces": list(zip(traces, charts(traces), strict=True)),
            "chart": chart,
            "words": audiogram,
            "thresholds": findings.threshold_lines(exam, charted=False),
            "rulings": findings.ruling_lines(exam),
        }

    return await page(datasette, request, "exam.html", **await visit_of(request).site.use(read))


async def rates_page(datasette: Any, request: Any) -> Any:
    count = next((n for n in _WEEKS if str(n) == argument(request, "weeks")), 26)
    weeks = mondays(date.fromisoformat(today()), count)
    chosen: dict[str, Any] = {name: argument(request, name) for name in ("unit", "screener")}
    chosen["simulated"] = argument(request, "simulated") == "1"
    found = await visit_of(request).site.use(lambda a: rates(a.db, since=weeks[0], **chosen))
    bars = {m: weekly(weeks, {row["name"]: row[m] for row in found["week"]}) for m in _MEASURES}
    chosen |= {"rates": found, "bars": bars, "measures": _MEASURES, "spans": _WEEKS, "weeks": count}
    return await page(datasette, request, "rates.html", **chosen)


async def audit_page(datasette: Any, request: Any) -> Any:
    number, sql = _page_number(request), "SELECT * FROM audit ORDER BY at DESC LIMIT ? OFFSET ?"
    trail = await visit_of(request).site.use(lambda a: rows(a.db, sql, *_window(number).values()))
    return await page(
        datasette, request, "audit.html", trail=trail, number=number, size=_ROWS_A_PAGE
    )


async def unit_page(datasette: Any, request: Any) -> Any:
    visit, name, problem = visit_of(request), argument(request, "name") or "", None
    if request.method == "POST":
        if not (person := visit.person):
            return Response.text("Without accounts, the dashboard is read-only.", 403)
        reason, undo = visit.form.get("text", ""), visit.form.get("action") == "undo"
        try:
            await visit.site.use(
                lambda a: health.retire(a.db, name, person, reason, undo=undo), writing=True
            )
        except InputError as error:
            problem = str(error)
        else:
            return Response.redirect(request.full_path, status=303)

    def read(archive: Archive) -> dict[str, Any]:
        found = rows(
            archive.db,
            "SELECT units.*, unit_checks.*, ?1 AS unit, attention, retired_at FROM units"
            " LEFT JOIN unit_checks USING (unit) LEFT JOIN unit_health USING (unit)"
            " LEFT JOIN retired_units USING (unit) WHERE units.unit = ?1",
            name,
        )
        if not found:
            raise NotFound("No unit of that name has reported.")
        trail = rows(archive.db, "SELECT * FROM audit WHERE unit = ? ORDER BY at DESC", name)
        return {"unit": found[0], "trail": trail, "problem": problem}

    status = 400 if problem else 200
    return await page(datasette, request, "unit.html", status, **await visit.site.use(read))


def _page_number(request: Any) -> int:
    typed = argument(request, "page") or ""
    return max(int(typed), 1) if typed.isdecimal() and len(typed) < 9 else 1


def _window(number: int) -> dict[str, int]:
    """One row more than is shown tells whether there is another page."""
    return {"limit": _ROWS_A_PAGE + 1, "offset": (number - 1) * _ROWS_A_PAGE}
