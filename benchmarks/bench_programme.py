"""The dashboard's first page and a search, with 1,000 babies and with 100,000."""

import asyncio
import re
import statistics
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.figure import Figure
from benchmarks.programme import IDENTITY, fill_programme
from edge_app.fleet.server.web.dashboard import make_app

_SIZES, _ROUNDS = (1000, 100_000), 30


async def _times_ms(paths):
    """The two sizes take turns, so that other load falls on both alike."""
    times_ms = {name: ([], []) for name in ("First page", "Search by id", "Rates of 26 weeks")}
    transports = [httpx.ASGITransport(make_app(path, loopback_only=True)) for path in paths]
    clients = [httpx.AsyncClient(transport=t, base_url="http://localhost") for t in transports]
    for turn in range(_ROUNDS):
        for size, client in enumerate(clients):

            async def timed(name, request, size=size):
                started = time.process_time()
                page = await request
                times_ms[name][size].append(1000 * (time.process_time() - started))
                return page.raise_for_status().text

            first = await timed("First page", client.get("/"))
            token = re.search(r'name="csrftoken" value="(\w+)"', first)[1]
            form = {"csrftoken": token, "id": f"MRN-{turn}"}
            await timed("Search by id", client.post("/-/search", data=form, follow_redirects=True))
            if turn < 3:
                await timed("Rates of 26 weeks", client.get("/-/rates"))
    return {name: [statistics.median(each) for each in both] for name, both in times_ms.items()}


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pseudonym.key").write_bytes(IDENTITY.key)
        # Every baby is open, which makes the longest list.
        paths = [fill_programme(folder / f"{n}.sqlite", n, refer_share=1) for n in _SIZES]
        found = asyncio.run(_times_ms(paths))
    for what, (few_ms, many_ms) in found.items():
        ratio = many_ms / few_ms
        target = ("≤ 3", ratio <= 3) if what == "First page" else ()
        measured = f"{ratio:.2f} ({many_ms:.0f} ms CPU)"
        yield Figure(f"{what}, 100,000 babies / 1,000", "simulated", measured, *target)
