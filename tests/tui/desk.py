"""An operator at the screens, with nothing but a keyboard."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager, closing

import numpy as np
from textual import events
from textual.widgets import Input

from edge_app.exam.protocol import Protocol, load_protocol
from edge_app.exam.request import Request
from edge_app.exam.runner import run_exam
from edge_app.store.store import Store
from edge_app.tui.app import OperatorApp
from edge_app.tui.scanner import PAUSE_S
from edge_app.tui.station import Station
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

PEAKS_MS = {"I": 1.5, "III": 3.6, "V": 5.6}
CONSOLE_FONT = set(bytes(range(32, 256)).decode("cp437") + "←↑→↓↕▲")
_GAP_S = 0.07
_TIME_MS = np.arange(0, 15, 0.05)


def loud(peaks_ms=PEAKS_MS, **choices):
    """A patient whose response is so large that a hundred sweeps show it."""
    uv = sum(
        size_uv
        * (np.exp(-(((_TIME_MS - ms) / 0.3) ** 2)) - np.exp(-(((_TIME_MS - ms - 0.7) / 0.4) ** 2)))
        for ms, size_uv in zip(peaks_ms.values(), (2, 2, 4), strict=True)
    )
    return Simulation(**{"seed": 1, "waveform": (_TIME_MS, uv)} | choices)


QUICK = {"name": "quick", "sweeps": 150, "stimulus": {"level_db": 80, "rate_hz": 37.1}}


def recorded(folder, protocol, simulation=None, **choices):
    """`protocol` is a built-in one's name, or a table."""
    chosen = load_protocol(protocol) if isinstance(protocol, str) else Protocol(**protocol)
    with Unit(simulation or loud(), folder=folder, sample_rate_hz=8000) as unit:
        return run_exam(unit, Request(chosen, **choices))


def own_protocol(folder, settings):
    """The last in the list: loud clicks, and whatever `settings` add in TOML."""
    (folder / "protocols").mkdir(parents=True)
    text = f"name = 'quick'\n{settings}\n[stimulus]\nlevel_db = 80\nrate_hz = 37.1"
    (folder / "protocols" / "quick.toml").write_text(text)


def asynchronous(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(test(*arguments, **fixtures))

    return run


class Desk:
    def __init__(self, pilot):
        self.pilot, self.app, self.store = pilot, pilot.app, pilot.app.bedside.store
        self.seen, self._letter_at = [], None

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.strips)

    @property
    def last_result(self):
        return self.store.load(self.store.exams()[0].id)

    async def see(self, *phrases, timeout_s=60):
        """Waits until the screen shows all of them, wherever its lines break."""
        deadline = time.monotonic() + timeout_s
        while not all(map(" ".join(self.text.split()).__contains__, phrases)):
            assert time.monotonic() < deadline, f"{phrases} never showed on\n{self.text}"
            assert self.app.is_running, self.app._exception
            await asyncio.sleep(0.1)
        self.seen.append(self.strips)

    async def press(self, *keys, see=()):
        """As a person does: outside a field, with a pause after a letter."""
        for key in keys:
            in_field = isinstance(self.app.focused, Input)
            if self._letter_at is not None and (key in ("enter", "tab") or not in_field):
                pause_s = _GAP_S if in_field else PAUSE_S + 0.02
                await asyncio.sleep(self._letter_at + pause_s - time.monotonic())
            await self.pilot.press(key)
            letter = len(key) == 1 or key == "space"
            self._letter_at = time.monotonic() if letter else None
            if letter and not in_field:
                await self.pilot.pause(_GAP_S)
        await self.see(*([see] if isinstance(see, str) else see))

    async def type(self, words):
        """Quickly, but with a person's Enter if it ends in a return."""
        await self.scan(words.removesuffix("\r"))
        if words.endswith("\r"):
            await self.press("enter")

    async def scan(self, words, gap_s=0):
        """As a barcode reader does."""
        names = {"\r": "enter", "\n": "ctrl+j", "\t": "tab", " ": "space"}
        keys = [events.Key(names.get(character, character), character) for character in words]
        for number, key in enumerate(keys):
            key.time = keys[0].time + number * gap_s
            self.app.post_message(key)
            if gap_s:
                await asyncio.sleep(gap_s)
        self._letter_at = time.monotonic()
        await self.pilot.pause(0)

    async def begin(self, protocol_key="1"):
        await self.scan("B1\r")
        await self.see("Choose the test")
        await self.press(protocol_key, see="kΩ")


@asynccontextmanager
async def desk_at(folder, simulation=None, *, size=(80, 24), site="", unit=None, **choices):
    """The shift has begun, unless `operator` is None."""
    choices = {"operator": "Kim"} | choices
    folder.mkdir(exist_ok=True)
    (folder / "settings.toml").write_text(f"[board]\nsample_rate_hz = 8000\n[site]\n{site}")
    with Store(folder) as store, closing(Station(folder, unit)) as station:
        async with OperatorApp(store, station, simulation, **choices).run_test(size=size) as pilot:
            desk = Desk(pilot)
            await desk.see("Scan or type" if choices["operator"] else "Who is on duty")
            yield desk
