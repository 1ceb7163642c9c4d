"""Small pieces of styled text. Nothing here reads markup, so users' text stays text."""

from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

from textual.content import Content
from textual.widget import Widget

from edge_app.text import printable

Keys = list[tuple[str, str]]
BLANK = Content("")


class View(Widget):
    """Shows what `draw(width, height)` gives. A redraw lays nothing out, so it is cheap."""

    def __init__(self, draw: Callable[[int, int], Content], *, id: str) -> None:
        super().__init__(id=id)
        self._draw = draw

    def render(self) -> Content:
        return self._draw(*self.size)


def text(words: str, style: str = "") -> Content:
    return Content.assemble((printable(words), style))


def lines(rows: Iterable[Content]) -> Content:
    return Content("\n").join(rows)


def cell(words: str, width: int, style: str = "") -> Content:
    """Exactly this wide. Three dots show that it was cut."""
    content = text(words.replace("\n", " "))
    if content.cell_length > width:
        content = content.truncate(max(width - 3, 0), pad=True) + text("..."[:width])
    return text(content.truncate(width, pad=True).plain, style)


def spread(left: Content, right: Content, width: int) -> Content:
    return left.truncate(max(width - right.cell_length, 0), pad=True) + right


def beside(left: Sequence[Content], right: Sequence[Content], column: int) -> list[Content]:
    pairs = zip_longest(left, right, fillvalue=BLANK)
    return [first.truncate(column, pad=True) + second for first, second in pairs]


def centred(rows: Sequence[Content], width: int, height: int) -> Content:
    above = [BLANK] * ((height - len(rows)) // 2)
    return lines([*above, *(row.pad_left((width - row.cell_length) // 2) for row in rows)])


def labelled(label: str, value: str, width: int, style: str = "bold") -> Content:
    return spread(text(label, "$muted"), text(value, style), width)


def bar(share: float, width: int, style: str) -> Content:
    filled = round(min(max(share, 0), 1) * width)
    return Content.assemble(("█" * filled, style), ("░" * (width - filled), "$faint"))


def window(chosen: int, total: int, room: int) -> range:
    """Which rows of a list to show, so that the chosen one is near the middle."""
    first = min(max(chosen - room // 2, 0), max(total - room, 0))
    return range(first, min(first + room, total))


def ear_style(side: str | None) -> str:
    return f"${side}" if side in ("left", "right") else "$foreground"


def key_bar(keys: Keys, width: int) -> Content:
    """Closer together, where that saves a row."""
    airy, close = _key_rows(keys, width, 2), _key_rows(keys, width, 1)
    return lines(close if len(close) < len(airy) else airy)


def _key_rows(keys: Keys, width: int, gap: int) -> list[Content]:
    rows = [Content("")]
    for key, label in keys:
        item = Content.assemble((f" {key} ", "bold reverse $accent"), f" {label}" + " " * gap)
        if rows[-1].cell_length + item.cell_length - gap > width:
            rows.append(Content(""))
        rows[-1] += item
    return [row.rstrip() for row in rows]
