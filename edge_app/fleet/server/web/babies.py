"""A baby's page with its forms, and the search."""

import json
from typing import Any

from datasette.utils.asgi import Forbidden, NotFound, Response

from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.database import rows
from edge_app.fleet.server.programme.order import likely_order
from edge_app.fleet.server.programme.register import Baby, today
from edge_app.fleet.server.programme.search import find
from edge_app.fleet.server.web.findings import threshold_lines
from edge_app.fleet.server.web.site import Visit, argument, baby_url, page, visit_of
from edge_app.pathway.standing import standing_of
from wavefive_errors import InputError, WavefiveError

_EXAMS_SHOWN = 100


async def baby_page(datasette: Any, request: Any) -> Any:
    visit, problem = visit_of(request), None
    name, simulated = argument(request, "patient") or "", argument(request, "simulated") == "1"

    def baby_in(archive: Archive) -> Baby:
        if baby := archive.register.baby(name, simulated):
            return baby
        raise NotFound("No baby has that pseudonym. Its exams may have been moved to another.")

    if request.method == "POST":
        try:
            await visit.site.use(
                lambda archive: _act(archive, baby_in(archive), visit), writing=True
            )
        except WavefiveError as error:
            problem = str(error)
        else:
            return Response.redirect(baby_url(name, simulated), status=303)
    found = await visit.site.use(lambda archive: _details(archive, baby_in(archive)))
    status = 400 if problem else 200
    return await page(datasette, request, "baby.html", status, problem=problem, **found)


async def search(datasette: Any, request: Any) -> Any:
    """By POST, so that the id is in no address, and so in no log or history."""
    visit, found, problem = visit_of(request), [], None
    if request.method != "POST":
        return Response.redirect("/", status=303)
    try:
        typed = visit.form.get("id", "")
        found = await visit.site.use(lambda archive: find(archive.db, typed, visit.site.keys()))
    except InputError as error:
        problem = str(error)
    if len(found) == 1:
        return Response.redirect(baby_url(found[0].patient, found[0].simulated), status=303)
    return await page(datasette, request, "found.html", found=found, problem=problem)


def _act(archive: Archive, baby: Baby, visit: Visit) -> None:
    if visit.person is None:
        raise Forbidden("Without accounts, the dashboard is read-only.")
    register, action = archive.register, visit.form.get("action", "")
    acts = {"note": register.note, "close": register.close, "reopen": register.reopen}
    if action not in acts:
        raise InputError("Nothing was changed. Choose to add a note, close or reopen.")
    if action != "note" and visit.form.get("seen") != baby.seen:
        raise InputError("The case changed while this page was open. Read it again, then decide.")
    acts[action](baby, visit.person, visit.form.get("text", ""))


def _details(archive: Archive, baby: Baby) -> dict[str, Any]:
    ordered, db, rules = likely_order(baby.entries), archive.db, archive.register.rules
    shown = [(e, m) for e in ordered[-_EXAMS_SHOWN:] if (m := archive.message(e.sitting.exam_id))]
    names, lookups = json.dumps(baby.names), json.dumps([message.lookup for _, message in shown])
    risks = {risk for e in ordered if not e.sitting.voided for risk in e.sitting.risks}
    standing = standing_of((entry.sitting for entry in ordered), rules)
    return {
        "baby": baby,
        "exams": shown,
        "thresholds": {message.id: threshold_lines(message) for _, message in shown},
        "overdue": bool(baby.case.due_on and baby.case.due_on < today()),
        "next_step": standing.next_step if standing.state == baby.case.state else None,
        "risks": [rules.risk(name).label for name in sorted(risks)],
        "provisional": not rules.aims.verified,
        "trail": rows(
            db,
            "SELECT * FROM audit WHERE patient IN (SELECT value FROM json_each(?))"
            " AND simulated = ? ORDER BY +at DESC",
            *(names, baby.simulated),
        ),
        "namesakes": rows(
            db,
            "SELECT DISTINCT patient FROM sittings WHERE lookup IN (SELECT value FROM json_each(?))"
            " AND +simulated = ? AND patient NOT IN (SELECT value FROM json_each(?))",
            *(lookups, baby.simulated, names),
        ),
    }
