"""An audiogram's points and words, for whatever draws it: a terminal, paper or a browser."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edge_app.analysis.result import Threshold
from stimuli.levels import Side

Kind = Literal["threshold", "or better", "range", "no response", "crossover", "undetermined"]

EARS: tuple[Side, Side] = ("right", "left")
UNIT = "dB eHL"
TITLE = f"Estimated hearing level, {UNIT}"
NOT_TESTED = "not tested"
TYPE_NOT_DETERMINED = "The type of loss is not determined: that needs bone conduction."
OVERRULED = "*"
# Where clinics discharge an infant.
NORMAL_EHL_DB = 25
SHADED = f"Shaded: {NORMAL_EHL_DB} {UNIT} or better."
_USUAL_HZ = (500.0, 1000.0, 2000.0, 4000.0)
_SYMBOLS = {("right", False): "O", ("left", False): "X", ("right", True): "△", ("left", True): "□"}
SIGNS: dict[Kind, str] = {"or better": "↑", "range": "┊", "no response": "↓", "crossover": "?"}
_MEANINGS: dict[Kind, str] = {
    "or better": "this level or better",
    "range": "somewhere in this range",
    "no response": "no response at this level",
    "crossover": "crossover risk: perhaps the other ear's response, and no threshold",
}


@dataclass(frozen=True)
class Point:
    """`index` is its place among the result's thresholds.

    Its symbol stands at `ehl_db`, which is None if it is undetermined. A range reaches up to
    `absent_ehl_db`. `automatic` is the software's own, where the operator has had the last word.
    """

    index: int
    ear: Side
    frequency_hz: float
    kind: Kind
    ehl_db: float | None
    absent_ehl_db: float | None
    masked: bool
    automatic: "Point | None" = None
    correction_db: float = 0.0

    @property
    def overruled(self) -> bool:
        return self.automatic is not None

    @property
    def symbol(self) -> str:
        """A response that may be the other ear's never gets this ear's symbol."""
        return "?" if self.kind == "crossover" else _SYMBOLS[self.ear, self.masked]

    @property
    def beside(self) -> str:
        """What is written next to the symbol. A "?" needs the letter of the ear that was played."""
        return self.ear[0].upper() * (self.kind == "crossover") + OVERRULED * self.overruled

    @property
    def name(self) -> str:
        return f"{self.ear.capitalize()} {frequency_text(self.frequency_hz)}"

    @property
    def cell(self) -> str:
        """For a table whose heading gives the unit."""
        return self._words("") + OVERRULED * self.overruled

    @property
    def text(self) -> str:
        own = f" (overruled; automatic: {self.automatic.text})" if self.automatic else ""
        return self._words(f" {UNIT}") + own

    def _words(self, unit: str) -> str:
        if self.ehl_db is None:
            return "undetermined"
        level = f"{self.ehl_db:g}{unit}"
        words = {
            "or better": f"{level} or better",
            "range": f"over {self.absent_ehl_db or 0:g}, at most {level}",
            "no response": f"no response at {level}",
            "crossover": f"crossover risk at {level}",
        }
        return words.get(self.kind, level) + ", masked" * (self.masked and self.kind != "crossover")


@dataclass(frozen=True)
class Audiogram:
    """`points` has the right ear and low frequencies first. `sources` are the corrections'."""

    points: list[Point]
    sources: list[str]
    provisional: bool

    @property
    def frequencies_hz(self) -> list[float]:
        return sorted({*_USUAL_HZ, *(point.frequency_hz for point in self.points)})

    @property
    def span_db(self) -> tuple[int, int]:
        """The top and the bottom of the chart, in tens, with room for arrows."""
        levels_db = [
            db for p in self.points for db in (p.ehl_db, p.absent_ehl_db) if db is not None
        ]
        top_db, bottom_db = min([0, *levels_db]) - 10, max([110, *levels_db]) + 10
        return 10 * math.floor(top_db / 10), 10 * math.ceil(bottom_db / 10)

    @property
    def ticks_db(self) -> range:
        top_db, bottom_db = self.span_db
        return range(top_db, bottom_db + 1, 10 * math.ceil((bottom_db - top_db) / 200))

    def across(self, frequency_hz: float) -> float:
        """From 0 to 1, in octaves, with half of one to spare at each side."""
        low_hz, *_, high_hz = self.frequencies_hz
        return (math.log2(frequency_hz / low_hz) + 0.5) / (math.log2(high_hz / low_hz) + 1)

    def down(self, ehl_db: float) -> float:
        """From 0 at the top to 1."""
        top_db, bottom_db = self.span_db
        return (ehl_db - top_db) / (bottom_db - top_db)

    def at(self, ear: Side, frequency_hz: float) -> list[Point]:
        """One, unless the frequency was not tested, or was with two stimuli."""
        return [p for p in self.points if (p.ear, p.frequency_hz) == (ear, frequency_hz)]

    def cell(self, ear: Side, frequency_hz: float) -> str:
        return "; ".join(point.cell for point in self.at(ear, frequency_hz)) or NOT_TESTED

    def joined(self, ear: Side) -> list[tuple[Point, Point]]:
        """The ends of each line: only thresholds at neighbouring frequencies are joined."""
        each = [self.at(ear, hz) for hz in self.frequencies_hz]
        return [
            (low[0], high[0])
            for low, high in itertools.pairwise(each)
            if [point.kind for point in (*low, *high)] == ["threshold"] * 2 and low and high
        ]

    @property
    def legend(self) -> list[tuple[str, str, Side | None]]:
        """Each sign in use, its meaning, and the ear whose colour it takes."""
        drawn = [point for point in self.points if point.ehl_db is not None]
        symbols, kinds = {point.symbol for point in drawn}, {point.kind for point in drawn}
        entries: list[tuple[str, str, Side | None]] = [
            (_SYMBOLS[ear, masked], f"{ear} ear" + ", masked" * masked, ear)
            for ear in EARS
            for masked in (False, True)
            if not masked or _SYMBOLS[ear, masked] in symbols
        ]
        entries += [(SIGNS[kind], _MEANINGS[kind], None) for kind in SIGNS if kind in kinds]
        overruled = any(point.overruled for point in self.points)
        return entries + [(OVERRULED, "overruled by the operator", None)] * overruled

    @property
    def cautions(self) -> list[str]:
        """What is said of single points."""
        lines = [
            f"{p.name}: the response at {p.ehl_db:g} {UNIT} may be the other ear's, "
            "since masking was not enough. This ear's threshold may be worse."
            for p in self.points
            if p.kind == "crossover"
        ]
        return lines + [
            f"{OVERRULED} {p.name} is overruled. Automatic: {p.automatic.text}."
            for p in self.points
            if p.automatic
        ]

    @property
    def footnotes(self) -> list[str]:
        """What is said of every audiogram."""
        added = dict.fromkeys(
            f"{point.correction_db:+g} at {frequency_text(point.frequency_hz)}".replace("+0 ", "0 ")
            for point in sorted(self.points, key=lambda point: point.frequency_hz)
        )
        doubt = ", provisional since their source is unverified" * self.provisional
        source = f"Source: {' '.join(self.sources).rstrip('.')}."
        return [TYPE_NOT_DETERMINED, f"Corrections to dB nHL{doubt}: {', '.join(added)}. {source}"]


def audiogram_of(thresholds: Sequence[Threshold]) -> Audiogram | None:
    """None unless a threshold is of one ear and one frequency, and has a correction to eHL."""
    points = [p for index, found in enumerate(thresholds) if (p := point_of(found, index))]
    if not points:
        return None
    points.sort(key=lambda point: (EARS.index(point.ear), point.frequency_hz))
    corrections = [c for point in points if (c := thresholds[point.index].correction)]
    sources = list(dict.fromkeys(correction.source for correction in corrections))
    return Audiogram(points, sources, any(correction.provisional for correction in corrections))


def listed_thresholds(thresholds: Sequence[Threshold]) -> list[Threshold]:
    """Those to give on their own scale: what is no point, and a search at a single frequency."""
    several = len({found.frequency_hz for found in thresholds if point_of(found)}) > 1
    return [found for found in thresholds if not (several and point_of(found))]


def point_of(found: Threshold, index: int = 0) -> Point | None:
    ear, hz, correction = found.ear, found.frequency_hz, found.correction
    if not (correction and hz and hz >= 1) or ear is None or ear == "both":
        return None
    kind = kind_of(found)
    level_db = found.absent_at_db if kind == "no response" else found.threshold_db
    absent_db = found.absent_at_db if kind == "range" else None
    return Point(
        index=index,
        ear=ear,
        frequency_hz=hz,
        kind=kind,
        ehl_db=None if level_db is None else level_db + correction.db,
        absent_ehl_db=None if absent_db is None else absent_db + correction.db,
        masked=bool(found.masked),
        automatic=point_of(found.automatic, index) if found.automatic else None,
        correction_db=correction.db,
    )


def kind_of(found: Threshold) -> Kind:
    if found.threshold_db is None:
        return "undetermined" if found.absent_at_db is None else "no response"
    if found.crossover_risk:
        return "crossover"
    if found.bracketed:
        return "threshold"
    return "or better" if found.absent_at_db is None else "range"


def frequency_text(frequency_hz: float) -> str:
    return f"{frequency_hz:g} Hz" if frequency_hz < 1000 else f"{frequency_hz / 1000:g} kHz"
