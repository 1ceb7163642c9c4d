"""Colours and characters that the terminal at hand can show."""

import os
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self

from rich.console import Console
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import BUILTIN_THEMES, Theme

Tone = Literal["plain", "good", "warning", "error"]
_FULL_COLOUR = Theme(
    name="wavefive",
    primary="#4fd1c5",
    accent="#4fd1c5",
    success="#5fd787",
    warning="#ffc857",
    error="#ff875f",
    foreground="#e4e8ee",
    background="#12161c",
    surface="#12161c",
    variables={
        "right": "#ff5f6b",
        "left": "#5fafff",
        "muted": "#949cab",
        "faint": "#4e5663",
        "bar": "#262c36",
    },
)
# Rounding the colours above to the console's sixteen would lose the contrast between them.
_SIXTEEN_COLOURS = replace(
    BUILTIN_THEMES["ansi-dark"],
    name="wavefive-16",
    foreground="ansi_white",
    background="ansi_black",
    surface="ansi_black",
    primary="ansi_cyan",
    accent="ansi_bright_cyan",
    success="ansi_bright_green",
    warning="ansi_bright_yellow",
    error="ansi_bright_red",
    variables=BUILTIN_THEMES["ansi-dark"].variables
    | {
        "right": "ansi_bright_red",
        "left": "ansi_bright_blue",
        "muted": "ansi_white",
        "faint": "ansi_white",
        "bar": "ansi_blue",
    },
)
_RED, _BLUE = 1, 4
OUTCOME_STYLES = {"pass": "$success", "refer": "$error", "incomplete": "$warning"}


@dataclass(frozen=True)
class Look:
    """The Linux console's font has no braille. Nothing else here is missing from it."""

    theme: Theme
    braille: bool

    @classmethod
    def of_terminal(cls, *, plain: bool = False) -> Self:
        console = os.environ.get("TERM", "").startswith(("linux", "vt", "cons", "dumb"))
        many_colours = Console(force_terminal=True).color_system in ("256", "truecolor")
        coloured = many_colours and not console and "NO_COLOR" not in os.environ
        return cls(_FULL_COLOUR if coloured else _SIXTEEN_COLOURS, not (console or plain))


class _ConsoleHighlights(LineFilter):
    """The Linux console shows bold or bright reversed text in dark grey, which is hard to read."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(words, style and _unreversed(style)) for words, style, _ in segments]


# One for all, since Textual keeps a filtered copy of a line for each filter that it has met.
CONSOLE_HIGHLIGHTS = _ConsoleHighlights()


@lru_cache(256)
def _unreversed(style: Style) -> Style:
    if not (style.reverse and style.color and style.color.number is not None):
        return style
    paper = style.color.number % 8
    ink = "bright_white" if paper in (_RED, _BLUE) else "black"
    return style + Style(color=ink, bgcolor=f"color({paper})", reverse=False, bold=False)
