"""`python docs/screenshot.py` makes docs/screenshot.png from exams on virtual patients."""

import asyncio
import os
import re
import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from rich.segment import Segment
from rich.style import Style
from textual.pilot import Pilot

from edge_app.report.fonts import own_font
from edge_app.store.store import Store
from edge_app.tui.app import OperatorApp
from edge_app.tui.station import Station
from firmware_bridge.simulation import Simulation

_SIZE = (80, 24)
_WIDTH, _HEIGHT, _GAP = 10, 20, 14
_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def picture(rows: Iterable[Iterable[Segment]], size: tuple[int, int]) -> Image.Image:
    """As a terminal would draw these cells."""
    image = Image.new("RGB", (size[0] * _WIDTH, size[1] * _HEIGHT))
    pen = ImageDraw.Draw(image)
    plain, bold = (
        ImageFont.truetype(own_font().with_name(f"DejaVuSansMono{weight}.ttf"), 16.5)
        for weight in ("", "-Bold")
    )
    for row, segments in enumerate(rows):
        cells = [(c, segment.style or Style()) for segment in segments for c in segment.text]
        for column, (character, style) in enumerate(cells):
            ink = style.color.get_truecolor().hex if style.color else "#c0c0c0"
            paper = style.bgcolor.get_truecolor(foreground=False).hex if style.bgcolor else "#000"
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            x, y = column * _WIDTH, row * _HEIGHT
            pen.rectangle((x, y, x + _WIDTH, y + _HEIGHT), ink if character == "█" else paper)
            if "⠀" <= character <= "⣿":
                for bit, (across, down) in enumerate(_DOTS):
                    if ord(character) >> bit & 1:
                        pen.circle((x + 2 + 5 * across, y + 2 + 5 * down), 1.6, ink)
            elif character != "█":
                pen.text((x, y), character, ink, bold if style.bold else plain)
            if style.underline:
                pen.line((x, y + _HEIGHT - 2, x + _WIDTH, y + _HEIGHT - 2), ink)
    return image


async def _shot(pilot: Pilot[None], ready: Callable[[str], bool]) -> Image.Image:
    for _ in range(1200):
        await asyncio.sleep(0.1)
        strips = pilot.app.screen._compositor.render_strips()
        if ready(text := "\n".join(strip.text for strip in strips)):
            return picture(strips, _SIZE)
    raise TimeoutError(f"The screen stayed at:\n{text}")


async def _shots(app: OperatorApp) -> list[Image.Image]:
    async with app.run_test(size=_SIZE) as pilot:
        await pilot.press("enter", "enter")
        electrodes = await _shot(pilot, lambda text: "contact is good" in text)
        await pilot.press("enter")
        verdicts = await _shot(pilot, lambda text: "Next patient" in text)
        await pilot.press("enter", "enter", "down", "enter")
        await _shot(pilot, lambda text: "contact is good" in text)
        await pilot.press("enter")
        recording = await _shot(
            pilot, lambda text: bool(re.search(r"(?s)LEFT EAR.* 0:[012]", text))
        )
        findings = await _shot(pilot, lambda text: "Marks" in text)
    return [electrodes, verdicts, recording, findings]


def main() -> None:
    os.environ.update(TERM="xterm-256color", COLORTERM="truecolor")
    os.environ.pop("NO_COLOR", None)
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder)) as store,
        closing(Station(store.folder)) as station,
    ):
        app = OperatorApp(store, station, Simulation(seed=3), fit_patient=True, operator="Kim")
        shots = asyncio.run(_shots(app))
    width, height = (side + _GAP for side in shots[0].size)
    sheet = Image.new("RGB", (2 * width + _GAP, 2 * height + _GAP), "#4e5663")
    for number, shot in enumerate(shots):
        sheet.paste(shot, (_GAP + number % 2 * width, _GAP + number // 2 * height))
    sheet.save(Path(__file__).with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    main()
