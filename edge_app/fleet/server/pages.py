"""The dashboard's own two pages, as a Datasette plugin. Jinja escapes every value in them."""

from typing import Any
from urllib.parse import urlencode

from datasette import hookimpl
from datasette.utils.asgi import NotFound, Response
from markupsafe import Markup

from edge_app.fleet.messages import ExamMessage
from edge_app.fleet.server.chart import charts

_EARS_SHOWN, _EXAMS_SHOWN = 100, 25
_OVERVIEW = {
    "units": "SELECT * FROM unit_health",
    "ears": "SELECT *, count(*) OVER () AS total FROM open_ears WHERE simulated = :simulated"
    f" ORDER BY started_utc, exam_id, ear LIMIT {_EARS_SHOWN}",
    "rates": "SELECT * FROM screening_totals WHERE simulated = :simulated",
    "exams": "SELECT * FROM exams WHERE simulated OR NOT :simulated"
    f" ORDER BY started_utc DESC LIMIT {_EXAMS_SHOWN}",
    "counts": "SELECT count(*) AS exams, count(*) FILTER (WHERE simulated) AS simulated,"
    " (SELECT count(*) FROM set_aside) AS set_aside FROM exams",
}


@hookimpl  # type: ignore[untyped-decorator]
def register_routes() -> list[tuple[str, Any]]:
    return [(r"^/$", overview), (r"^/-/exam$", exam_page)]


@hookimpl  # type: ignore[untyped-decorator]
def render_cell(value: Any, column: str, table: str | None) -> Markup | None:
    if column == "simulated" and value == 1:
        return Markup("<strong>SIMULATED</strong>")
    if isinstance(value, str) and (column == "exam_id" or (table, column) == ("exams", "id")):
        return Markup('<a href="{}">{}</a>').format(_exam_url(value), value)
    return None


async def overview(datasette: Any, request: Any) -> Any:
    simulated = request.args.get("simulated") == "1"
    db = datasette.get_database()
    found = {
        name: (await db.execute(sql, {"simulated": simulated})).rows
        for name, sql in _OVERVIEW.items()
    }
    return await _page(datasette, request, "overview.html", simulated=simulated, **found)


async def exam_page(datasette: Any, request: Any) -> Any:
    sql = "SELECT message, received_at FROM messages JOIN exams ON id = exam_id WHERE id = ?"
    row = (await datasette.get_database().execute(sql, [request.args.get("id")])).first()
    if row is None:
        raise NotFound("There is no exam with that id.")
    exam = ExamMessage.model_validate_json(row["message"])
    found = {"exam": exam, "charts": charts(exam.traces), "received_at": row["received_at"]}
    return await _page(datasette, request, "exam.html", **found)


async def _page(datasette: Any, request: Any, template: str, **context: Any) -> Any:
    context |= {"tables": datasette.urls.database(datasette.get_database().name)}
    html = await datasette.render_template(template, context | {"exam_url": _exam_url}, request)
    return Response.html(html)


def _exam_url(exam_id: str) -> str:
    return "/-/exam?" + urlencode({"id": exam_id})
