"""Lays out a bar for each week, for SVG."""

from typing import NamedTuple

from edge_app.fleet.server.web.chart import round_up

# The drawing area. The template puts a margin around it.
_WIDTH, _HEIGHT = 400, 160
_MOST_LABELS = 5


class Bar(NamedTuple):
    week: str
    value: float | None
    x: float
    height: float
    labelled: bool


class Bars(NamedTuple):
    """The top edge is at `top`. A week without screenings has no value."""

    bars: list[Bar]
    width: float
    top: float


def weekly(weeks: list[str], values: dict[str, float]) -> Bars:
    top, width = round_up(max([1, *values.values()])), _WIDTH / len(weeks)
    every = -(-len(weeks) // _MOST_LABELS)
    bars = [
        Bar(
            week,
            values.get(week),
            n * width,
            _HEIGHT * max(values.get(week, 0), 0) / top,
            not n % every,
        )
        for n, week in enumerate(weeks)
    ]
    return Bars(bars, width, top)
