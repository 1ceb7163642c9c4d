"""The header of a table with a trace a column: one row, or several that are joined."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

from edge_app.formats import headings, labels, units
from edge_app.formats.output import unguarded
from edge_app.formats.sheets.numbers import is_number
from stimuli.levels import Ear
from wavefive_errors import InputError

_TIME_WORDS = {"time", "times", "t", "latency", "zeit", "temps", "tiempo", "tempo", "tijd", "tid"}
_MOST_ROWS = 12
_EAR_TITLE = re.compile(r"\W*(?:test |stim\w* )?ear[\s:=]+(\w+)(?: ear)?", re.IGNORECASE)
_WORDED = re.compile(r"(?!nan|null|none|inf|err)[^\W\d_][\w .:#()]{2,40}", re.IGNORECASE)
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")


@dataclass(frozen=True)
class Header:
    """`data_at` is the place of the first row of numbers. `keys` head its other rows.

    `ear` is what a title such as `Ear: left` says of the whole table.
    """

    names: list[str]
    unit_row: list[str]
    sweeps: list[int | None]
    keys: list[str]
    time_at: int | None
    data_at: int
    ear: Ear | None


def read_header(top: list[list[str]]) -> Header:
    at, data_at = _find(top)
    main = list(map(unguarded, top[at])) if at >= 0 else []
    time_at = _time_column(main)
    below = top[at + 1 : data_at] if at >= 0 else []
    unit_row = next((top[k] for k in range(at + 1, data_at) if _is_unit_row(top, k)), [])
    # A row that names only its times leaves the width to the rows around it.
    width = max(map(len, [main, *below])) if len(main) > 1 else len(top[data_at])
    key_at = time_at or 0
    above = _rows_above(top[: max(at, 0)], key_at, max(width, len(top[data_at])), main)
    # Above several columns of times, what stands over the first is a label like the others.
    over_pairs = _rows_over_pairs(top[: max(at, 0)], main, key_at)
    above = over_pairs + [cells for cells in above if cells not in over_pairs]
    if above or below:
        width = max(width, min(len(top[data_at]), 2 * width), *map(len, above))
    parts: list[list[str]] = [[] for _ in range(width)]
    sweeps: list[int | None] = [None] * width
    rows = [*above, main, *below]
    for place, cells in enumerate(rows):
        is_main = place == len(above)
        all_labels = cells in over_pairs
        key = "" if is_main or all_labels or cells is unit_row else _cell(cells, key_at)
        # A merged cell is saved in its first column only.
        merged = any(len(row) > 1 and row is not unit_row for row in rows[place + 1 :])
        key, last = "" if is_number(key) else key, ""
        for column in range(width):
            cell = _cell(cells, column)
            if column == key_at and (time_at is not None or key):
                parts[column] += [cell] * is_main
                last = cell if all_labels else last
                continue
            last = cell = cell or (last if merged else "")
            if headings.kind_of(key) == "sweeps":
                sweeps[column] = round(headings.number_in(cell) or 0) or None
            if not (cells is unit_row and (units.is_unit(cell) or cell.lower() == "db")):
                parts[column].append(headings.described(key, cell) if key else cell)
    names = [" ".join(filter(None, part)) for part in parts]
    unit_row = [c if units.is_unit(c) else "" for c in (_cell(unit_row, k) for k in range(width))]
    keys = [_cell(cells, key_at) for cells in above + below]
    return Header(names, unit_row, sweeps, keys, time_at, data_at, _ear_in_title(top[: max(at, 0)]))


def is_time_name(name: str) -> bool:
    if len(name) > 60:
        return False
    said = units.unit_words(name)
    if said and said[0] in _TIME_WORDS and len(said) == 1:
        # T1 and T2 are sessions or subjects.
        return not re.search(r"\d", name)
    timely = bool((_TIME_WORDS | {"x", "pnt", "point"}).intersection(said)) or (
        len(said) == 1 and len(said[0]) > 1
    )
    return timely and units.time_unit_in(name) is not None and not re.search(r"\d", name)


def label_of_times(name: str) -> str:
    """What the heading of a column of times says besides, as `left` in `left time (ms)`."""
    tokens = re.findall(r"[^\s_()\[\]]+", re.sub(r"\.\d+$", "", name[:200]))
    return " ".join(token for token in tokens if not _only_says_time(token))


def _only_says_time(token: str) -> bool:
    if token.casefold().rstrip("0123456789") in (*_TIME_WORDS, "x"):
        return True
    return token.isalpha() and units.time_unit_in(token) is not None


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _time_column(header: list[str]) -> int | None:
    """One that spells out both time and its unit comes first, then the leftmost."""
    found = [at for at, name in enumerate(header) if is_time_name(name)]
    return min(
        found,
        key=lambda at: (
            bool(re.search("shift|correct|adjust", header[at], re.IGNORECASE)),
            units.is_unit(header[at]) or not units.time_unit_in(header[at]),
        ),
        default=None,
    )


def _find(top: list[list[str]]) -> tuple[int, int]:
    """The places of the header's main row (-1 if there is none) and of the first row of numbers."""
    numeric = [all(map(is_number, filter(None, cells[:50]))) for cells in top]
    starts = (k for k in range(len(top) - 1) if all(numeric[k : k + 3]))
    first = next(starts, None)
    for at in reversed(range(len(top) if first is None else first)):
        if _is_unit_row(top, at) or (time_at := _time_column(top[at])) is None:
            continue
        data_at = at + 1
        while data_at < min(len(top), at + _MOST_ROWS) and (
            _is_unit_row(top, data_at) or _is_label_row(top[data_at], time_at)
        ):
            data_at += 1
        below = [is_number(_cell(cells, time_at)) for cells in top[data_at:][:3]]
        # A line such as "Time, 10:32" above the true header is not followed by numbers.
        if any(below) and (below[0] or not _holds_time_of_day(top[at])):
            if _holds_time_of_day(top[at]) and data_at > at + 1:
                break
            return at, data_at
    if first is None:
        raise InputError(
            "This is no export that wavefive knows, and no table of numbers. "
            "Give time_ms in the first column, then a column of µV for each trace."
        )
    if _is_header_of_numbers(top[first], top[first + 1 :]):
        places = range(first + 1, len(top) - 2)[:_MOST_ROWS]
        more = takewhile(lambda k: _is_header_of_numbers(top[k], top[k + 1 :]), places)
        return first, first + 1 + len(list(more))
    if first > 1 and _is_spoilt_row(top[first - 1], top[first - 2]):
        first -= 1
    at = first - 1 - (first > 0 and _is_unit_row(top, first - 1))
    if at >= 0 and len(top[at]) == 1 and len(top[first]) > 2:
        return -1, first
    return at, first


def _is_spoilt_row(cells: list[str], above: list[str]) -> bool:
    """Values with a fault in one cell, below the true header."""
    numbers = [headings.number_in(cell) for cell in cells[:50]]
    fine = any(number and round(number, 2) != number for number in numbers)
    return fine and numbers.count(None) == 1 and len(above) == len(cells)


def _is_header_of_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Such as levels: under an empty corner, or whole numbers far beyond the values below."""
    if not cells[0] and any(row[0] for row in below[:3]):
        return True
    heads = [headings.number_in(cell) or 0 for cell in cells[:50][len(cells) > 1 :]]
    values = [headings.number_in(cell) or 0 for row in below for cell in row[:50][len(cells) > 1 :]]
    if not heads or not values:
        return False
    if not any(value % 1 for value in values):
        row = [headings.number_in(cell) or 0 for cell in cells[:50]]
        in_order = len(set(row)) == len(row) > 2 and sorted(row) in (row, row[::-1])
        return in_order and headings.are_levels(row) and any(value % 5 for value in values)
    largest = max(map(abs, values))
    if any(head % 1 for head in heads):
        # Frequencies such as 5.6 and 11.3 have fewer decimals than an artefact would.
        short = [all(round(n, 2) == n for n in numbers) for numbers in (heads, values)]
        return short == [True, False] and len(heads) > 1 and min(heads) > 3 * largest
    counts = len(heads) > 2 and heads == [heads[0] + k for k in range(len(heads))]
    beyond = max(heads) > 5 * largest
    return counts or beyond or (headings.are_levels(heads) and len(set(heads) - {0}) > 1)


def _is_label_row(cells: list[str], time_at: int) -> bool:
    """Below the main row. One of fractions is rather a row of values that has lost its time."""
    key, others = _cell(cells, time_at), [c for k, c in enumerate(cells[:50]) if k != time_at and c]
    if is_number(key) or not others or (is_time_name(key) and not units.is_unit(key)):
        return False
    if headings.kind_of(key) or not any(map(is_number, others)):
        return True
    numbers = list(map(headings.number_in, others))
    whole = any(numbers) and not any((number or 0) % 1 for number in numbers)
    return whole and (not key or bool(_WORDED.fullmatch(key)))


def _rows_above(rows: list[list[str]], key_at: int, width: int, main: list[str]) -> list[list[str]]:
    """Those that label the columns. A title, or a detail of the whole file, does not.

    Where names repeat, a row that may be either is kept: it may be all that tells them apart.
    """
    unnamed, repeats = all(map(units.is_unit, main[1:])), len(set(main)) < len(main)
    found: list[list[str]] = []
    for cells in reversed(rows[-_MOST_ROWS:]):
        key, values = _cell(cells, key_at), [c for k, c in enumerate(cells) if c and k != key_at]
        dates = sum(bool(_DATE_OR_TIME.search(value)) for value in values)
        if not values or len(cells) > width or (dates and not 1 < dates == width - 1):
            continue
        if dates:
            cells = [headings.described("", cell) for cell in cells]
        if len(values) == 1:
            stated = any(labels.labels_in(values[0][:200]).values()) and len(values[0]) < 12
            of_some = repeats and not _cell(cells, key_at + 1)
            wanted = len(main) < 2 or (unnamed and headings.kind_of(key) != "text")
            fits = bool(headings.kind_of(key)) and wanted if key else stated or of_some
        else:
            merged = not any(a and b for a, b in pairwise(cells[key_at + 1 :]))
            spread = len(values) == width - 1 or (repeats and merged)
            whole = spread and not any(
                cell.endswith(":") for cell in (values if repeats else cells)
            )
            ears = all(labels.labels_in(value[:200])["ear"] for value in values)
            fits = not key or bool(headings.kind_of(key)) or whole or ears
        found += [cells] * fits
    return found[::-1]


def _rows_over_pairs(rows: list[list[str]], main: list[str], key_at: int) -> list[list[str]]:
    """Those with a label over each column of times."""
    stems = [name.rstrip("0123456789. ") for name in main]
    places = [at for at, stem in enumerate(stems) if stem == stems[key_at]]
    if len(places) < 2 or min(b - a for a, b in pairwise(places)) < 2:
        return []
    return [
        cells
        for cells in rows[-_MOST_ROWS:]
        if all(_cell(cells, at) for at in places) and not headings.kind_of(cells[key_at])
    ]


def _ear_in_title(rows: list[list[str]]) -> Ear | None:
    found = (_EAR_TITLE.fullmatch(" ".join(cells[:4])) for cells in rows)
    return next((labels.ear_of(match[1]) for match in found if match), None)


def _holds_time_of_day(cells: list[str]) -> bool:
    return any(re.search(r"\d:\d\d", cell) for cell in cells)


def _is_unit_row(top: list[list[str]], at: int) -> bool:
    if not 0 < at < len(top):
        return False
    cells, above = top[at], top[at - 1]
    labels_above = headings.kind_of(above[0]) in ("level", "frequency", "ear", "channel")
    if labels_above and _time_column(above) is None:
        return False
    if all(map(units.is_unit, filter(None, cells))):
        return len(above) >= len(cells) or (len(above) > 1 and not _holds_time_of_day(above))
    # Other units and labels, such as dB, may stand beside the time's.
    time_at = _time_column(above)
    beside_time = time_at is not None and units.is_unit(_cell(cells, time_at))
    return beside_time and not _holds_time_of_day(above)
