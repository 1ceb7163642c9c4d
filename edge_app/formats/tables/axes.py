"""Which columns of a table are times, and the times of each trace."""

import numpy as np

from edge_app.formats import headings, labels, units
from edge_app.formats.contents import step_ms_at, time_grid_ms
from edge_app.formats.hints import Hints
from edge_app.formats.tables.grid import Grid
from edge_app.formats.tables.header import is_time_name
from wavefive_errors import InputError

_COUNTERS = {"sample", "samples", "index", "point", "points", "pnt", "n", "no", "row", "unnamed"}
# Of a step. Times printed with few decimals are off by this much; a missing row shifts them more.
_ROUNDING = 0.4
_SHORTEST_RAMP = 8
_LEVELS_FIRST = (
    "The first column holds levels or frequencies, not times. "
    "If each row is a trace, give --layout rows."
)


def is_ramp(values: np.ndarray) -> bool:
    """Whether they rise in even steps, as times do and no response does."""
    if len(values) < 2 or not (np.diff(values) > 0).all():
        return False
    step = (values[-1] - values[0]) / (len(values) - 1)
    off = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(off <= _ROUNDING * step and np.diff(values).max() < 1.7 * step)


def trace_axes(grid: Grid, hints: Hints, notes: list[str]) -> dict[int, int | None]:
    """For each column that may be a trace, its column of times; None where there are none."""
    first = _first_axis(grid, hints)
    axes = [at for at in range(len(grid.names)) if at == first or _is_axis(grid, at)]
    others = sorted(set(range(len(grid.names))) - set(axes))
    blocks: list[list[int]] = []
    for at in axes:
        if blocks and blocks[-1][-1] == at - 1:
            blocks[-1].append(at)
        elif at == first or not _counts(grid, at) or (first is not None and _counts(grid, first)):
            blocks.append([at])
    chosen = [min(block, key=lambda at: _rank(grid, at)) for block in blocks]
    filled = [at for at in others if not np.isnan(grid.values[at]).all()]
    # Times stand before their traces, unless the table starts with a trace and ends with times.
    after = bool(chosen and filled) and filled[0] < chosen[0] and filled[-1] < chosen[-1]
    places = (np.searchsorted(chosen, others) - (not after)).clip(0, len(chosen) - 1)
    found = {at: chosen[k] if chosen else None for at, k in zip(others, places, strict=True)}
    if len(chosen) == 2 and len({found[at] for at in filled}) == 1:
        found = dict.fromkeys(others, min(chosen, key=lambda at: _rank(grid, at)))
    used = [found[at] for at in filled]
    _check_pairs(grid, used, notes)
    for at in sorted(set(axes) - set(used)) if used else ():
        what = "only counts the rows" if _counts(grid, at) else "holds other times"
        notes.append(f"Column {at + 1} {what} and was left out.")
    return found


def time_ms_of(grid: Grid, at: int | None, hints: Hints, notes: list[str]) -> np.ndarray:
    if at is None:
        return counted_ms(len(grid.row_numbers), hints, notes)
    times = _even_times(grid, at)
    return in_ms(times, f"{grid.names[at]} {grid.unit_row[at]}", hints, notes, "first column")


def in_ms(times: np.ndarray, name: str, hints: Hints, notes: list[str], where: str) -> np.ndarray:
    """The step comes from the whole span, since each single time may be rounded."""
    even = np.linspace(times[0], times[-1], len(times))
    step = float(times[-1] - times[0]) / (len(times) - 1)
    times = times if np.abs(times - even).max() < 0.02 * step else even
    stated = units.time_unit_in(name)
    counts = _COUNTERS & set(labels.words(name)) or (step == 1 and not hints.time_unit)
    if counts and not stated:
        if not hints.sample_rate_hz:
            raise InputError(f"The {where} counts samples, not time. Give --sample-rate-hz.")
        return counted_ms(len(times), hints, notes)
    unit = stated or hints.time_unit or units.time_unit_by_size(step)
    if not (stated or hints.time_unit):
        notes.append(
            f"The times state no unit; by their size they are in {units.shown(unit)}. "
            "If not, give --time-unit."
        )
    if hints.time_unit not in (None, unit) or hints.sample_rate_hz or hints.start_ms:
        notes.append("It has times of its own, so the options for time were not used.")
    return times if unit == "ms" else np.round(times * units.MS_PER[unit], 12)


def counted_ms(count: int, hints: Hints, notes: list[str]) -> np.ndarray:
    if not hints.sample_rate_hz:
        raise InputError("The table has no times. Add them, or give --sample-rate-hz.")
    if hints.start_ms is None:
        notes.append("The first sample was taken to be at 0 ms. If not, give --start-ms.")
    return time_grid_ms(hints.start_ms or 0.0, step_ms_at(hints.sample_rate_hz), count)


def _filled(grid: Grid, at: int) -> np.ndarray:
    """Up to its last number."""
    values = grid.values[at]
    return values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]


def _is_axis(grid: Grid, at: int) -> bool:
    values = _filled(grid, at)
    if len(values) < 2 or not (np.diff(values) > 0).all():
        return False
    long_ramp = len(values) >= _SHORTEST_RAMP and is_ramp(values)
    return long_ramp or is_time_name(grid.names[at]) or _counts(grid, at)


def _counts(grid: Grid, at: int) -> bool:
    values, said = _filled(grid, at), set(labels.words(grid.names[at]))
    named = said <= _COUNTERS or (said & _COUNTERS and not units.time_unit_in(grid.names[at]))
    return bool(named and (np.diff(values) == 1).all())


def _rank(grid: Grid, at: int) -> tuple[bool, ...]:
    has_unit = units.time_unit_in(f"{grid.names[at]} {grid.unit_row[at]}")
    return at != grid.time_at, _counts(grid, at), not has_unit


def _first_axis(grid: Grid, hints: Hints) -> int | None:
    """Unless one is named so, it is the first column, if that rises."""
    first = _filled(grid, 0)
    if headings.kind_of(grid.names[0]) in ("level", "frequency") and _is_series(first):
        raise InputError(_LEVELS_FIRST)
    if grid.time_at is not None:
        return grid.time_at
    timely = units.time_unit_in(grid.unit_row[0]) or hints.time_unit
    if len(grid.values) > 1 and (timely or np.mean(np.diff(first) > 0) > 0.95):
        if not timely and _are_levels(first):
            raise InputError(_LEVELS_FIRST)
        return 0
    if not hints.sample_rate_hz:
        raise InputError(
            "The table has no column of rising times. Put time_ms first, or give --sample-rate-hz."
        )
    split = len(grid.values) == 2 and not grid.names[1] and np.mean(first % 1 == 0) > 0.8
    if split and not hints.decimal:
        raise InputError(
            "This may be two columns, or one with decimal commas. "
            "Give --decimal point or --decimal comma."
        )
    return None


def _are_levels(values: np.ndarray) -> bool:
    """In steps of 2 or more they could only be µs, and no response is over by 130 µs."""
    in_range = len(values) > 2 and values.min() >= -20 and values.max() <= 130
    return headings.are_levels(values) or bool(in_range and np.diff(values).min() >= 2)


def _is_series(values: np.ndarray) -> bool:
    """Mostly rising or mostly falling, as neither a constant label nor a response is."""
    return len(values) > 1 and abs(np.sign(np.diff(values)).mean()) > 0.5


def _check_pairs(grid: Grid, used: list[int | None], notes: list[str]) -> None:
    """Different times are the traces' own only where each has as many traces beside it."""
    axes, counts = np.unique([at for at in used if at is not None], return_counts=True)
    first = _filled(grid, axes[0]) if len(axes) else np.zeros(0)
    for at in axes[1:]:
        times = _filled(grid, at)
        both = min(len(times), len(first))
        if any(np.allclose(times[:both] * 1e3**k, first[:both], rtol=1e-4) for k in range(-2, 3)):
            continue
        if len(set(counts)) > 1:
            raise InputError(
                f"Columns {axes[0] + 1} and {at + 1} hold different times, and it is not plain "
                "whose they are. Remove one, or put a column of times before each trace."
            )
        notes.append("It has several columns of times. Each trace was given those beside it.")
        return


def _even_times(grid: Grid, at: int) -> np.ndarray:
    times = _filled(grid, at)
    if len(times) < 2 or np.isnan(times).any():
        row = grid.row_numbers[np.isnan(grid.values[at]).argmax()]
        raise InputError(f"Row {row}, column {at + 1} is no number. Mend that cell.")
    steps = np.diff(times)
    if (steps <= 0).any():
        raise InputError(
            f"The time in row {grid.row_numbers[(steps <= 0).argmax() + 1]} is not after the one "
            "before. Give each time once, in order, with enough decimals, and a column a trace."
        )
    if not is_ramp(times):
        raise InputError(
            "The times are not evenly spaced, least so at row "
            f"{grid.row_numbers[np.abs(steps - steps.mean()).argmax() + 1]}. "
            "Restore any missing rows, or export it again."
        )
    return times
