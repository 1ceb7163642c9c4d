"""Logging in and out."""

import asyncio
import re
import time
from contextlib import suppress
from typing import Any

from datasette.utils.asgi import Response

from edge_app.fleet.server.accounts import key_of
from edge_app.fleet.server.programme import audit
from edge_app.fleet.server.web.gate import LOGIN, cookie_header
from edge_app.fleet.server.web.site import Site, page, visit_of
from wavefive_errors import WavefiveError

_MOST_FAILURES, _FAILURE_S = 5, 300
_OWN_PAGE = re.compile(r"/(?![/\\])[!-~]*")


async def login(datasette: Any, request: Any) -> Any:
    visit = visit_of(request)
    site, name = visit.site, visit.form.get("name", "")
    wanted = visit.form.get("next") or request.args.get("next") or "/"
    wanted = wanted if _OWN_PAGE.fullmatch(wanted) else "/"
    if not await site.locked() or (visit.person and request.method != "POST"):
        return Response.redirect(wanted, status=303)
    if request.method != "POST":
        return await page(datasette, request, "login.html", next=wanted)
    status, problem = 429, "Too many wrong passwords. Try again in five minutes."
    if _may_try(site, name):
        password = visit.form.get("password", "")
        if found := await asyncio.to_thread(site.accounts.log_in, name, password):
            person, token = found
            site.failures.pop(key_of(name), None)
            # A database that is away must not keep people from the page that says so.
            with suppress(WavefiveError):
                await site.use(lambda a: audit.record(a.db, "logged in", person), writing=True)
            cookie = {"set-cookie": cookie_header(request.scope, token)}
            return Response.redirect(wanted, status=303, headers=cookie)
        status, problem = 403, "The name or the password is wrong."
    return await page(datasette, request, "login.html", status, next=wanted, problem=problem)


async def logout(_datasette: Any, request: Any) -> Any:
    visit = visit_of(request)
    if request.method == "POST" and visit.person:
        await asyncio.to_thread(visit.site.accounts.log_out, visit.cookie)
    return Response.redirect(LOGIN, status=303)


def _may_try(site: Site, name: str) -> bool:
    """A try counts as a failure from its start, so that many at once gain nothing."""
    present = time.monotonic()
    recent = ((k, [t for t in ts if present - t < _FAILURE_S]) for k, ts in site.failures.items())
    site.failures = {key: times for key, times in recent if times}
    times = site.failures.setdefault(key_of(name), [])
    if len(times) >= _MOST_FAILURES:
        return False
    times.append(present)
    return True
