"""Where the electrodes go, how well each one sits, and what to do about a bad one."""

import re

from textual.containers import Horizontal
from textual.content import Content

from edge_app.exam.events import Impedances
from edge_app.tui.widgets.drawing import BLANK, View, bar, ear_style, lines, spread, text
from firmware_bridge.host.impedance import OPEN_KOHM, Electrode

_HEAD = r"""
          _.---------._
        .'     [V]     '.
       /                 \
      |        [G]        |
      |                   |
     .|    ---     ---    |.
    ( |         |         | )
 [R] '|        '-'        |' [L]
       \                 /
        '.    '---'    .'
          '-._______.-'

 right     as you face     left
           the patient
""".strip("\n")
_PLACES: dict[Electrode, str] = {
    "vertex": "high on the forehead",
    "right": "behind the right ear",
    "left": "behind the left ear",
}


class ElectrodeView(Horizontal):
    check: Impedances | None = None

    def __init__(self) -> None:
        super().__init__(View(self._head, id="diagram"), View(self._readings, id="readings"))

    def _state(self, site: Electrode) -> tuple[str, str, str]:
        """In a word, in a colour, and as advice."""
        if self.check is None:
            return "measuring", "$muted", ""
        if (kohm := self.check.kohm.get(site)) is None:
            return "", "bold", ""
        if kohm >= OPEN_KOHM:
            return "NO CONTACT", "$error", "Put it back on, and check its lead."
        if kohm > self.check.limit_kohm:
            return "TOO HIGH", "$error", "Clean the skin, then press it back on."
        return "good", "$success", ""

    def _head(self, *_: int) -> Content:
        markers = {}
        sites: tuple[Electrode, ...] = (*_PLACES, "ground")
        for site in sites:
            _word, style, advice = self._state(site)
            letter = site[0].upper()
            markers[f"[{letter}]"] = text(f" {letter}{'!' if advice else ' '}", f"reverse {style}")
        markers |= {side: text(side, f"bold {ear_style(side)}") for side in ("right", "left")}
        parts = re.split(r"(\[.]|right|left)", _HEAD)
        return Content("").join(markers.get(part) or text(part, "$muted") for part in parts)

    def _readings(self, width: int, _: int) -> Content:
        rows = []
        for site, place in _PLACES.items():
            word, style, advice = self._state(site)
            kohm = self.check.kohm[site] if self.check else 0.0
            share = kohm / (2 * self.check.limit_kohm) if self.check else 0.0
            value = f"{kohm:.1f} kΩ  " if self.check and kohm < OPEN_KOHM else ""
            reading = text(value, "bold") + text(word, f"bold {style}")
            rows += [
                text(f"{site.capitalize():7}", f"bold {ear_style(site)}") + text(place, "$muted"),
                spread(bar(share, width - 20, style), reading, width),
                text(advice, style),
                BLANK,
            ]
        word, style, advice = self._state("ground")
        ground = text("Ground ", "bold") + text("low on the forehead", "$muted")
        ground = spread(ground, text(word, f"bold {style}"), width)
        return lines([*rows, ground, text(advice, style)])
