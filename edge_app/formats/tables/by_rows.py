"""Tables with a trace, or a single sweep, in each row: labels first, then samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import headings, labels, limits, units
from edge_app.formats.contents import UNTESTED, Contents, bounded
from edge_app.formats.hints import Hints
from edge_app.formats.output import unguarded
from edge_app.formats.recordings import sweeps
from edge_app.formats.recordings.triggers import support
from edge_app.formats.sheets.sheet import Row, Sheet
from edge_app.formats.tables import axes, table
from edge_app.formats.tables.header import is_time_name
from edge_app.formats.tables.shape import RowShape
from wavefive_errors import InputError

# Nobody records so many averages of one condition.
_MANY_ALIKE = 30
_SPREADS = {"V": (1e-8, 5e-4), "uV": (0.2, 300.0)}
_BLOCK_VALUES = 2**17
_MIRRORED = (
    "Other rows give its mirror image, as an artefact of the stimulus does. "
    "If a column holds the polarities, head it `polarity`."
)


@dataclass(frozen=True)
class _Line:
    number: int
    labels: list[str]
    values: np.ndarray


def read(
    sheet: Sheet, rows: Iterator[Row], shape: RowShape, options: Options, hints: Hints
) -> Contents:
    """`--invert` is applied here, since sweeps are tested as they are read."""
    notes: list[str] = []
    limits.check_samples(shape.last - shape.first)
    keys = [*shape.keys, *[""] * shape.first][: shape.first] + shape.keys[shape.last :]
    if shape.times is None:
        time_ms = axes.counted_ms(shape.last - shape.first, hints, notes)
    elif axes.is_ramp(shape.times):
        time_ms = axes.in_ms(shape.times, shape.time_name, hints, notes, "header")
    else:
        raise InputError("The header's times are not evenly spaced. Restore any missing columns.")
    lines = list(_lines(sheet, rows, shape, len(keys), notes))
    if not lines:
        raise InputError("The table has no row of samples. Export it again, whole.")
    _check_first_sample(keys, lines, shape)
    keys = _with_clock(_with_levels(keys, lines, hints, notes), lines)
    stated = units.amplitude_unit_in(" ".join(key for key in keys if "data" in key.lower()))
    if _are_sweeps(keys, lines, hints):
        traces = _averages(keys, lines, time_ms, options, hints, notes)
        return Contents(traces, [UNTESTED, *notes], headed=True)
    limits.check_traces(len(lines))
    names = [_name(keys, line) or f"trace {at}" for at, line in enumerate(lines, 1)]
    stated = stated or units.amplitude_unit_in(names[0])
    size = units.spread([line.values for line in lines])
    uv_per = units.UV_PER[table.amplitude_unit(stated, size, False, hints, notes)]
    traces = [
        Trace(
            name,
            time_ms[: len(line.values)],
            line.values * uv_per * (-1 if hints.invert else 1),
            sweeps=round(headings.number_in(_label(keys, line, "sweeps")) or 0) or None,
        )
        for name, line in zip(names, lines, strict=True)
    ]
    return Contents(
        headings.labelled(traces), ["Each row was read as a trace.", *notes], headed=True
    )


def _lines(
    sheet: Sheet, rows: Iterator[Row], shape: RowShape, width: int, notes: list[str]
) -> Iterator[_Line]:
    count, short = 0, []
    for number, cells in rows:
        if number < shape.first_row:
            continue
        samples = cells[shape.first : shape.last]
        values = sheet.numbers(samples, number)
        if np.isnan(values).all():
            notes.append(f"Row {number} holds no samples and was left out.")
            if len(notes) > 200:
                raise InputError("Many rows hold no samples. Keep to one table a file.")
            continue
        if len(cells) > width + shape.last - shape.first:
            raise InputError(f"Row {number} has more cells than the header. Name every column.")
        if np.isnan(values).any() or len(values) < 2:
            column = shape.first + int(np.isnan(values).argmax()) + 1
            raise InputError(f"Row {number}, column {column} is no number. Mend that cell.")
        if shape.times is not None and np.array_equal(values, shape.times):
            raise InputError(f"Row {number} repeats the header. Keep to one table a file.")
        short += [number] * (len(values) < shape.last - shape.first)
        limits.check_sweeps((count := count + 1) // 10)
        around = [*cells[: shape.first], *cells[shape.last :], *[""] * width][:width]
        yield _Line(number, [unguarded(cell[:100]) for cell in around], values)
    notes += [f"Row {number} ends early." for number in short[:5]]


def _check_first_sample(keys: list[str], lines: list[_Line], shape: RowShape) -> None:
    """With its heading spoilt, the sample at 0 would pass for a label."""
    at = shape.first - 1
    if shape.times is None or at < 0 or headings.kind_of(keys[at]):
        return
    numbers = np.array([headings.number_in(line.labels[at]) for line in lines], float)
    largest = max(np.abs(line.values).max() for line in lines)
    like_samples = (np.abs(numbers) <= largest).all() and (np.round(numbers, 2) != numbers).any()
    if like_samples and np.isclose(2 * shape.times[0], shape.times[1]):
        raise InputError(
            f"Column {at + 1} looks like samples, but its heading is no number. "
            "Mend that cell, or remove the column."
        )


def _with_levels(keys: list[str], lines: list[_Line], hints: Hints, notes: list[str]) -> list[str]:
    """A lone column of numbers without a heading may show itself to be the levels."""
    unnamed = [at for at, key in enumerate(keys) if not key]
    if hints.level_db is None and "level" not in map(headings.kind_of, keys):
        for at in unnamed:
            if headings.are_levels(headings.number_in(line.labels[at]) for line in lines):
                notes.append(f"Column {at + 1} was taken for the levels in dB.")
                return [*keys[:at], "level", *keys[at + 1 :]]
    return keys


def _with_clock(keys: list[str], lines: list[_Line]) -> list[str]:
    """A time that rises through many rows says when each was taken, and is no condition."""

    def rises(at: int) -> bool:
        times = np.array([headings.number_in(line.labels[at]) for line in lines], float)
        return len(times) >= _MANY_ALIKE and bool((np.diff(times) > 0).all())

    return ["timestamp" if is_time_name(k) and rises(at) else k for at, k in enumerate(keys)]


def _label(keys: list[str], line: _Line, kind: str) -> str:
    found = (
        cell for key, cell in zip(keys, line.labels, strict=True) if headings.kind_of(key) == kind
    )
    return next(found, "")


def _name(keys: list[str], line: _Line, without: tuple[str, ...] = ()) -> str:
    pairs = zip(keys, line.labels, strict=True)
    parts = (
        headings.described(key, cell) for key, cell in pairs if headings.kind_of(key) not in without
    )
    return " ".join(filter(None, parts))


def _without_counters(keys: list[str], lines: list[_Line], *, headed: bool) -> list[str]:
    """A column that only numbers the rows is no condition. It may start anew with each."""

    def counts(at: int) -> bool:
        numbers = np.array([headings.number_in(line.labels[at]) for line in lines], float)
        many = len(set(numbers.tolist())) >= _MANY_ALIKE and np.mean(np.diff(numbers) > 0) > 0.9
        return bool(many or (not keys[at] and axes.is_ramp(numbers)))

    unknown = (not key or (headed and not headings.kind_of(key)) for key in keys)
    return ["repeat" if may and counts(at) else keys[at] for at, may in enumerate(unknown)]


def _conditions(keys: list[str], lines: list[_Line]) -> dict[str, list[_Line]]:
    groups: dict[str, list[_Line]] = {}
    for line in lines:
        groups.setdefault(_name(keys, line, ("polarity", "repeat")), []).append(line)
    return groups


def _are_sweeps(keys: list[str], lines: list[_Line], hints: Hints) -> bool:
    if hints.layout:
        return hints.layout == "sweeps"
    kinds = set(map(headings.kind_of, keys))
    if "sweep" in kinds or "sweeps" in kinds:
        return "sweeps" not in kinds

    def most_alike(*, headed: bool) -> int:
        groups = _conditions(_without_counters(keys, lines, headed=headed), lines)
        return max(map(len, groups.values()))

    if "polarity" in kinds and most_alike(headed=False) >= _MANY_ALIKE:
        return True
    # A running number under an unknown heading may count sweeps, or subjects.
    if (alike := most_alike(headed="polarity" in kinds)) >= _MANY_ALIKE:
        raise InputError(
            f"{alike} rows have the same labels, so they may be single sweeps or averages. "
            "Give --layout sweeps or --layout rows."
        )
    return False


def _averages(
    keys: list[str],
    lines: list[_Line],
    time_ms: np.ndarray,
    options: Options,
    hints: Hints,
    notes: list[str],
) -> list[Trace]:
    if short := [line.number for line in lines if len(line.values) < len(time_ms)]:
        raise InputError(f"The sweep in row {short[0]} is cut short. Remove that row.")
    uv_per = units.UV_PER[_unit(units.spread([line.values for line in lines]), hints, notes)]
    groups = _conditions(_without_counters(keys, lines, headed=True), lines)
    limits.check_traces(len(groups))
    blank = Trace("", time_ms, np.zeros(len(time_ms)), population=options.population)
    blanks = headings.labelled([replace(blank, name=name) for name in groups])
    traces, size = [], max(_BLOCK_VALUES // len(time_ms), 1)
    for blank, group in zip(blanks, groups.values(), strict=True):
        limits.check_sweeps(len(group))
        level_db = hints.level_db if blank.level_db is None else blank.level_db
        blank = replace(blank, name=blank.name or "sweeps", level_db=level_db)
        parts = (group[start : start + size] for start in range(0, len(group), size))
        blocks_uv = (np.array([line.values for line in part]) * uv_per for part in parts)
        signs = _polarities(keys, group, hints)
        traces.append(sweeps.averaged(blocks_uv, bounded(blank), signs, options, hints))
    notes.append(f"Each of its {len(lines)} rows was read as a single sweep.")
    return traces if "polarity" in map(headings.kind_of, keys) else _without_mirror_images(traces)


def _without_mirror_images(traces: list[Trace]) -> list[Trace]:
    """Under an unknown heading, the polarities are taken for two conditions."""
    places: dict[object, list[int]] = {}
    for at, trace in enumerate(traces):
        places.setdefault((trace.ear, trace.stimulus, trace.level_db), []).append(at)
    checked: dict[int, Trace] = {}
    for alike in places.values():
        some = support.without_mirror_images([traces[at] for at in alike], _MIRRORED)
        checked.update(zip(alike, some, strict=True))
    return [checked[at] for at in range(len(traces))]


def _unit(size: float, hints: Hints, notes: list[str]) -> str:
    if hints.unit:
        return units.unit_of_sweeps(hints.unit, size, None, notes)
    for unit, (low, high) in _SPREADS.items():
        if low <= size <= high:
            notes.append(units.guessed(unit))
            return unit
    raise InputError(
        f"The sweeps state no unit, and their span of {size:.3g} does not settle it. Give --unit."
    )


def _polarities(keys: list[str], lines: list[_Line], hints: Hints) -> np.ndarray:
    if "polarity" not in map(headings.kind_of, keys):
        return np.resize([1, -1] if hints.alternating else [1], len(lines))
    cells = [_label(keys, line, "polarity") for line in lines]
    kinds = [headings.number_in(c) if not labels.words(c) else c.casefold() for c in cells]
    kinds = [cell if kind is None else kind for kind, cell in zip(kinds, cells, strict=True)]
    if len(set(kinds)) > 2:
        raise InputError("Its column of polarities has more than two values. Write 1 or -1.")
    return np.array([1 if kind == kinds[0] else -1 for kind in kinds])
