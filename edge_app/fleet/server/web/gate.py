"""Stands before all of Datasette, so that no page, query or export goes round the login."""

import asyncio
import hashlib
import hmac
import re
import secrets
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from datasette.utils.asgi import Response

from edge_app.fleet.broker import is_loopback
from edge_app.fleet.server.web.site import Site, Visit, url
from wavefive_errors import WavefiveError

Send = Callable[[dict[str, Any]], Awaitable[None]]
App = Callable[[dict[str, Any], Any, Send], Awaitable[None]]

LOGIN = "/-/login"
_COOKIE = re.compile(r"(?:^|;)\s*wavefive=([\w-]{43})\s*(?:;|$)", re.ASCII)
_LARGEST_FORM_BYTES = 2**16
_HEADERS = {
    b"cache-control": b"no-store",
    b"x-frame-options": b"DENY",
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
}


class _TurnedAwayError(Exception):
    def __init__(self, status: int, text: str, **headers: str) -> None:
        self.response = Response.text(text, status=status, headers=headers)


def gated(inner: App, site: Site, *, loopback_only: bool) -> App:
    async def app(scope: dict[str, Any], receive: Any, send: Send) -> None:
        if scope["type"] == "lifespan":
            await inner(scope, receive, send)
        if scope["type"] != "http":
            return
        headers = {name.decode("latin-1"): v.decode("latin-1") for name, v in scope["headers"]}
        try:
            if loopback_only and not _is_for_loopback(headers):
                raise _TurnedAwayError(403, "Open the dashboard at 127.0.0.1 or localhost.")
            visit = await _admit(site, scope, headers, receive)
        except _TurnedAwayError as refusal:
            await refusal.response.asgi_send(_private(send))
        except WavefiveError:
            text = "The database cannot be read. `wavefive programme list` says why."
            await Response.text(text, status=503).asgi_send(_private(send))
        else:
            new = None if visit.cookie in headers.get("cookie", "") else visit.cookie
            actor = {"id": visit.person} if visit.person else None
            send = _private(send, new and cookie_header(scope, new))
            await inner(scope | {"visit": visit, "actor": actor}, receive, send)

    return app


def cookie_header(scope: dict[str, Any], value: str) -> str:
    secure = "; Secure" * (scope.get("scheme") == "https")
    return f"wavefive={value}; Path=/; HttpOnly; SameSite=Lax{secure}"


async def _admit(site: Site, scope: dict[str, Any], headers: dict[str, str], receive: Any) -> Visit:
    """A form's token is made from the cookie, which no other site can read."""
    found = _COOKIE.search(headers.get("cookie", ""))
    cookie, person = found[1] if found else secrets.token_urlsafe(32), None
    if await site.locked():
        person = await asyncio.to_thread(site.accounts.logged_in, cookie)
        if person is None and (scope.get("raw_path") or b"").split(b"?")[0] != LOGIN.encode():
            raise _to_login(scope, headers)
    token, form = hashlib.sha256(f"form {cookie}".encode()).hexdigest(), {}
    if scope["method"] not in ("GET", "HEAD"):
        form = await _read_form(receive)
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign or not hmac.compare_digest(form.get("csrftoken", "").encode(), token.encode()):
            raise _TurnedAwayError(403, "The form is out of date. Go back, reload, and try again.")
    return Visit(site, person, cookie, token, form)


def _to_login(scope: dict[str, Any], headers: dict[str, str]) -> _TurnedAwayError:
    text = f"Log in at {LOGIN} first."
    if "text/html" not in headers.get("accept", ""):
        return _TurnedAwayError(403, text)
    wanted = b"?".join(filter(None, (scope.get("raw_path"), scope["query_string"])))
    back = wanted.decode("latin-1") if scope["method"] == "GET" and wanted != b"/" else None
    return _TurnedAwayError(303, text, location=url(LOGIN, next=back))


async def _read_form(receive: Any) -> dict[str, str]:
    body, more = b"", True
    while more:
        event = await receive()
        body, more = body + event.get("body", b""), event.get("more_body", False)
        if len(body) > _LARGEST_FORM_BYTES:
            raise _TurnedAwayError(413, "The form is over the limit of 64 KiB. Shorten the text.")
    return dict(parse_qsl(body.decode(errors="replace")))


def _is_for_loopback(headers: dict[str, str]) -> bool:
    """Otherwise any web page could read the results, by pointing its own name at 127.0.0.1."""
    try:
        return is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    except ValueError:
        return False


def _private(send: Send, cookie: str | None = None) -> Send:
    async def sending(event: dict[str, Any]) -> None:
        if event["type"] == "http.response.start":
            kept = [(k, v) for k, v in event["headers"] if k.lower() not in _HEADERS]
            more = [(b"set-cookie", cookie.encode())] if cookie else []
            event = event | {"headers": [*kept, *_HEADERS.items(), *more]}
        await send(event)

    return sending
