"""Plain tables: time, and a column for each trace."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, units
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.hints import Hints
from edge_app.formats.sheets.grid import Grid, is_time_name
from wavefive_errors import InputError

_COUNTERS = {"sample", "samples", "index", "point", "points", "pnt", "n", "no", "row", "unnamed"}
_POLARITIES = (("c", "r", "avg"), ("condensation", "rarefaction", "average"))
# Of a step. Times printed with few decimals are off by this much; a missing row shifts them more.
_ROUNDING = 0.4


def read(grid: Grid, hints: Hints) -> Contents:
    notes: list[str] = []
    time_at = _time_column(grid, hints)
    time_ms = _time_ms(grid, time_at, hints, notes)
    columns = {
        at: values
        for at in range(len(grid.names))
        if at != time_at and (values := _column(grid, at, time_at, notes)) is not None
    }
    if not columns:
        raise InputError("The table has no column of amplitudes. Put one beside the times.")
    uv_per = _uv_per(grid, time_at, columns, hints, notes)
    traces = []
    for at, values in columns.items():
        name = grid.names[at] or f"column {at + 1}"
        trace = Trace(name, time_ms[: len(values)], values * uv_per[at])
        traces.append(replace(trace, **labels.labels_in(name[:200])))
    return Contents(_without_polarities(traces, notes), notes)


def _time_column(grid: Grid, hints: Hints) -> int | None:
    """Unless one is named so, it is the first column, if that rises."""
    if grid.time_at is not None:
        return grid.time_at
    first = grid.values[0]
    timely = units.time_unit_in(grid.unit_row[0]) or hints.time_unit
    if len(grid.values) > 1 and (timely or np.mean(np.diff(first) > 0) > 0.95):
        return 0
    if not hints.sample_rate_hz:
        raise InputError(
            "The table has no column of rising times. Put time_ms first, or give --sample-rate-hz."
        )
    whole = len(grid.values) == 2 and not any(grid.names) and not (grid.values % 1).any()
    if whole and not hints.decimal:
        raise InputError(
            "This may be two columns, or one with decimal commas. "
            "Give --decimal point or --decimal comma."
        )
    return None


def _time_ms(grid: Grid, at: int | None, hints: Hints, notes: list[str]) -> np.ndarray:
    count = len(grid.row_numbers)
    if at is not None:
        times, step = _even_times(grid, at)
        stated = units.time_unit_in(grid.unit_row[at]) or units.time_unit_in(grid.names[at])
        counts = _COUNTERS & set(labels.words(grid.names[at])) or (
            step == 1 and not hints.time_unit
        )
        if stated or not counts:
            unit = stated or hints.time_unit or units.time_unit_by_size(step)
            if not (stated or hints.time_unit):
                notes.append(
                    f"The times state no unit; by their size they are in {units.shown(unit)}. "
                    "If not, give --time-unit."
                )
            if hints.time_unit not in (None, unit) or hints.sample_rate_hz or hints.start_ms:
                notes.append("It has times of its own, so the options for time were not used.")
            return times if unit == "ms" else np.round(times * units.MS_PER[unit], 12)
    if not hints.sample_rate_hz:
        raise InputError("The first column counts samples, not time. Give --sample-rate-hz.")
    if hints.start_ms is None:
        notes.append("The first sample was taken to be at 0 ms. If not, give --start-ms.")
    return time_grid_ms(hints.start_ms or 0.0, step_ms_at(hints.sample_rate_hz), count)


def _even_times(grid: Grid, at: int) -> tuple[np.ndarray, float]:
    """The step comes from the whole span, since each single time may be rounded."""
    times = grid.values[at]
    steps, step = np.diff(times), float(times[-1] - times[0]) / (len(times) - 1)
    if (steps <= 0).any():
        raise InputError(
            f"The time in row {grid.row_numbers[(steps <= 0).argmax() + 1]} is not after the one "
            "before. Give each time once, in order, with enough decimals, and a column a trace."
        )
    even = np.linspace(times[0], times[-1], len(times))
    off = np.abs(times - even).max() / step
    if not (off <= _ROUNDING and steps.max() < 1.7 * step):
        raise InputError(
            "The times are not evenly spaced, least so at row "
            f"{grid.row_numbers[np.abs(steps - step).argmax() + 1]}. "
            "Restore any missing rows, or export it again."
        )
    return times if off < 0.02 else even, step


def _column(grid: Grid, at: int, time_at: int | None, notes: list[str]) -> np.ndarray | None:
    """None for a column that is no trace. One may end before the others."""
    values, name = grid.values[at], grid.names[at]
    filled = np.flatnonzero(~np.isnan(values))
    if not len(filled):
        if name or grid.is_text[at].any():
            notes.append(f"Column {at + 1} holds no numbers and was left out.")
        return None
    before_end = np.arange(len(values)) < filled[-1]
    faults = np.flatnonzero(grid.is_text[at] | (np.isnan(values) & before_end))
    values = values[: filled[-1] + 1]
    if len(faults) or len(values) < 2:
        row = faults[0] if len(faults) else 1
        raise InputError(
            f"Row {grid.row_numbers[row]}, column {at + 1} is "
            f"{'no number' if grid.is_text[at, row] else 'empty'}. Mend that cell."
        )
    if (np.diff(values) == 1).all() and set(labels.words(name)) <= _COUNTERS:
        notes.append(f"Column {at + 1} only counts the rows and was left out.")
        return None
    if time_at is not None and is_time_name(name) and (np.diff(values) > 0).all():
        times = grid.values[time_at, : len(values)]
        if not any(np.allclose(values * 1000.0**k, times, rtol=1e-4) for k in range(-2, 3)):
            raise InputError(
                f"Columns {time_at + 1} and {at + 1} hold different times. "
                "Give each trace with its own times a file of its own."
            )
        return None
    if len(values) < len(grid.row_numbers):
        notes.append(f"Column {at + 1} ends early, at row {grid.row_numbers[len(values) - 1]}.")
    return values


def _uv_per(
    grid: Grid, time_at: int | None, columns: dict[int, np.ndarray], hints: Hints, notes: list[str]
) -> dict[int, float]:
    by_unit: dict[str | None, list[int]] = {}
    for at in columns:
        stated = units.amplitude_unit_in(grid.unit_row[at] or grid.names[at][-200:])
        by_unit.setdefault(stated, []).append(at)
    # The documented table has time_ms and µV, and needs no note.
    documented = time_at is not None and grid.names[time_at].lower() == "time_ms"
    uv_per: dict[int, float] = {}
    for stated, places in by_unit.items():
        size = units.spread([columns[at] for at in places])
        unit = _amplitude_unit(stated, size, documented, hints, notes)
        uv_per |= dict.fromkeys(places, units.UV_PER[unit])
    return uv_per


def _amplitude_unit(
    stated: str | None, size: float, documented: bool, hints: Hints, notes: list[str]
) -> str:
    if stated and units.is_possible(size, stated):
        if hints.unit not in (None, stated):
            notes.append(f"Its header says {units.shown(stated)}, so --unit was not used.")
        return stated
    if hints.unit:
        return hints.unit
    if stated not in (None, "uV"):
        raise InputError(
            f"The header seems to say {stated}, but no response spans {size:.3g} {stated}. "
            "Give --unit."
        )
    by_size = None if stated else units.amplitude_unit_by_size(size)
    if by_size is None and not (stated or documented):
        raise InputError(
            f"The amplitudes state no unit, and their span of {size:.3g} does not settle it. "
            "Give --unit."
        )
    if by_size is None:
        notes.append(f"A span of {size:.3g} µV is unusual. If that is not the unit, give --unit.")
    elif not (documented and by_size == "uV"):
        notes.append(
            f"The amplitudes state no unit; by their size they are in "
            f"{'volts (V)' if by_size == 'V' else units.shown(by_size)}. If not, give --unit."
        )
    return by_size or "uV"


def _without_polarities(traces: list[Trace], notes: list[str]) -> list[Trace]:
    """Condensation, rarefaction and their average are one recording."""
    firsts = [next(iter(labels.words(trace.name)), "") for trace in traces]
    for names in _POLARITIES:
        if sorted(firsts) == sorted(names):
            notes.append("Its columns are the two polarities and their average, which was taken.")
            return [traces[firsts.index(names[-1])]]
    return traces
