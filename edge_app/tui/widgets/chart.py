"""Curves in character cells: braille where the font has it, and plain characters elsewhere."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from textual.content import Content

from edge_app.text import printable
from edge_app.tui.widgets.drawing import BLANK, lines

_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_BRAILLE = np.array([" ", *map(chr, range(0x2801, 0x2900))])
_PLAIN_BITS = np.array([[1], [2], [4]])
_RISING, _FALLING, _DOTTED = (np.array(list(s)) for s in (" '-/_|/|", " '-\\_|\\|", " ··:.:::"))
_TICK_STEPS = (0.5, 1, 2, 5, 10, 20, 50)


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    style: str
    dotted: bool = False


class Mark(NamedTuple):
    """A label on a lane's last curve. `line` rules it through the lane."""

    x: float
    label: str
    style: str
    below: bool = False
    line: bool = False


class Lane(NamedTuple):
    """`span` is its height in the curves' unit. `weight` is its share of the rows."""

    title: Sequence[tuple[str, str]]
    curves: Sequence[Curve]
    span: float
    marks: Sequence[Mark] = ()
    weight: float = 1.0


def chart(
    lanes: Sequence[Lane], last_x: float, unit: str, width: int, height: int, *, braille: bool
) -> Content:
    """The lanes one above the other, over one axis from 0 to `last_x`."""
    if not lanes or width < 12 or height < 2 * len(lanes) + 1:
        return BLANK
    weights = np.array([lane.weight for lane in lanes])
    heights = 2 + (weights / weights.sum() * (height - 1 - 2 * len(lanes))).astype(int)
    # Lanes of one weight stay of one height, or their curves could not be compared.
    heaviest = weights == weights.max()
    heights[heaviest] += (height - 1 - heights.sum()) // heaviest.sum()
    rows = [Content(" " * width)] * int(height - 1 - heights.sum())
    for lane, lane_height in zip(lanes, heights.tolist(), strict=True):
        canvas = _Canvas(width, lane_height, last_x, braille)
        canvas.draw(lane)
        rows += canvas.rows()
    return lines([*rows, _axis(last_x, unit, width)])


class _Canvas:
    """Its top row is kept for the title and for the labels of the highest peaks."""

    def __init__(self, width: int, height: int, last_x: float, braille: bool) -> None:
        self._width, self._height, self._last_x, self._braille = width, height, last_x, braille
        self._characters = np.full((height, width), " ")
        self._styles = np.full((height, width), "", dtype=object)

    def draw(self, lane: Lane) -> None:
        if lane.curves:
            highest = max(curve.y.max() for curve in lane.curves)
            top = (highest + min(curve.y.min() for curve in lane.curves) + lane.span) / 2
            inked = [self._curve(curve, top, lane.span) for curve in lane.curves][-1]
            for mark in sorted(lane.marks, key=lambda mark: mark.line):
                self._mark(mark, inked)
        free = self._width - len("".join(self._characters[0]).rstrip()) - 1
        title = [(printable(words), style) for words, style in lane.title]
        # A mark matters more than the scale, which then moves to the bottom.
        if sum(len(words) for words, _ in title) > free:
            self._write_at_right(self._height - 1, [title.pop()], self._width)
        self._write_at_right(0, title, free)

    def rows(self) -> list[Content]:
        rows = []
        for characters, styles in zip(self._characters, self._styles, strict=True):
            runs = itertools.groupby(zip(characters.tolist(), styles, strict=True), lambda c: c[1])
            rows.append(Content.assemble(*(("".join(c for c, _ in run), s) for s, run in runs)))
        return rows

    def _curve(self, curve: Curve, top: float, span: float) -> np.ndarray:
        """Returns which cells it passes through."""
        bits = _BRAILLE_BITS if self._braille else _PLAIN_BITS
        down, across = bits.shape
        dot_rows, dot_columns = (self._height - 1) * down, self._width * across
        # Each column of dots is inked between the curve's heights at its edges and its middle.
        x = np.linspace(0, self._last_x, 2 * dot_columns + 1)
        y = (top - np.interp(x, curve.x, curve.y)) / span * (dot_rows - 1)
        y = y.clip(0, dot_rows - 1)
        heights = np.stack([y[:-1:2], y[1::2], y[2::2]])
        middle = heights[1].round()
        rows = np.arange(dot_rows)[:, None]
        dots = (rows == middle) | ((rows >= heights.min(axis=0)) & (rows <= heights.max(axis=0)))
        dots &= (x[1::2] >= curve.x[0]) & (x[1::2] <= curve.x[-1])
        codes = np.einsum("rdca,da->rc", dots.reshape(-1, down, self._width, across), bits)
        if self._braille:
            # Curves that share a cell keep all their dots.
            before = self._characters[1:].view(np.uint32)
            characters = _BRAILLE[codes | np.where(before >= 0x2800, before & 0xFF, 0)]
        elif curve.dotted:
            characters = _DOTTED[codes]
        else:
            characters = np.where(heights[2] < heights[0], _RISING[codes], _FALLING[codes])
        inked = codes > 0
        self._characters[1:][inked] = characters[inked]
        self._styles[1:][inked] = curve.style
        return inked

    def _mark(self, mark: Mark, inked: np.ndarray) -> None:
        column = min(max(int(mark.x / self._last_x * self._width), 0), self._width - 1)
        first = max(column - (len(mark.label) - 1) // 2, 0)
        taken = np.flatnonzero(inked[:, first : first + len(mark.label)].any(axis=1)) + 1
        if not len(taken):
            return
        row = min(taken[-1] + 1, self._height - 1) if mark.below else taken[0] - 1
        if mark.line:
            for below in range(row + 1, self._height):
                if self._characters[below, column] == " ":
                    self._write(below, column, "│", "$accent")
        self._write(row, first, mark.label, mark.style)

    def _write_at_right(self, row: int, parts: list[tuple[str, str]], room: int) -> None:
        column = self._width - sum(len(words) for words, _ in parts)
        for words, style in parts:
            cut = max(self._width - room - column, 0)
            self._write(row, column + cut, words[cut:], style)
            column += len(words)

    def _write(self, row: int, column: int, words: str, style: str) -> None:
        for at, character in enumerate(words, column):
            if 0 <= at < self._width:
                self._characters[row, at], self._styles[row, at] = character, style


def _axis(last_x: float, unit: str, width: int) -> Content:
    step = next((s for s in _TICK_STEPS if s / last_x * width >= 6), 100)
    parts: list[tuple[str, str]] = []
    used = 0
    for tick in range(math.floor(last_x / step) + 1):
        column, label = int(tick * step / last_x * width), f"{tick * step:g}"
        if column + len(label) < width - len(unit) - 1:
            parts += [("─" * (column - used), "$faint"), (label, "$muted")]
            used = column + len(label)
    rest = "─" * (width - used - len(unit) - 1)
    return Content.assemble(*parts, (rest, "$faint"), (f" {unit}", "$muted"))
