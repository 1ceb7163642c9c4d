"""Plain tables: time, and a column for each trace."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import headings, labels, units
from edge_app.formats.contents import UNTESTED, Contents
from edge_app.formats.hints import Hints
from edge_app.formats.tables import axes
from edge_app.formats.tables.grid import Grid
from edge_app.formats.tables.header import label_of_times
from wavefive_errors import InputError

_POLARITIES = (("c", "r", "avg"), ("condensation", "rarefaction", "average"))


def read(grid: Grid, hints: Hints) -> Contents:
    # psiexperiment heads its columns so.
    notes = [UNTESTED] * ({"frequency", "level"} <= set(grid.keys) and "time" in grid.names)
    left_out: list[str] = []
    axis_of = axes.trace_axes(grid, hints, left_out)
    times_ms = {at: axes.time_ms_of(grid, at, hints, notes) for at in set(axis_of.values())}
    notes = list(dict.fromkeys(notes)) + left_out
    shared = _shared_labels(grid, list(axis_of), notes)
    columns = {
        at: values
        for at, axis in axis_of.items()
        if at not in shared and (values := _column(grid, at, times_ms[axis], notes)) is not None
    }
    if not columns:
        raise InputError("The table has no column of amplitudes. Put one beside the times.")
    uv_per = _uv_per(grid, grid.time_at, columns, hints, notes)
    names = _names(grid, {at: axis_of[at] for at in columns})
    traces = [
        Trace(
            " ".join([*shared.values(), names[at]]).strip(),
            times_ms[axis_of[at]][: len(values)],
            values * uv_per[at],
            sweeps=grid.sweeps[at],
        )
        for at, values in columns.items()
    ]
    traces = _without_polarities(headings.labelled(traces), notes)
    traces = [replace(trace, ear=trace.ear or grid.ear) for trace in traces]
    return Contents(_with_bare_levels(traces, hints, notes), notes, headed=True)


def _names(grid: Grid, axis_of: dict[int, int | None]) -> dict[int, str]:
    """Where traces have their own times, their labels may stand over those."""
    over = {a: label_of_times(grid.names[a]) for a in set(axis_of.values()) if a is not None}
    names = {}
    for at, axis in axis_of.items():
        name = grid.names[at]
        if axis is not None and len(set(over.values())) > 1:
            own = label_of_times(name).split()
            if not all(word in own for word in over[axis].split()):
                name = f"{over[axis]} {name}".strip()
        names[at] = name or f"column {at + 1}"
    return names


def _shared_labels(grid: Grid, places: list[int], notes: list[str]) -> dict[int, str]:
    """A column headed `level` or `frequency` is no trace, though it holds numbers."""
    shared = {}
    for at in places:
        values, kind = grid.values[at], headings.kind_of(grid.names[at])
        if kind in ("ear", "channel", "level", "frequency") and grid.is_text[at].all():
            shared[at] = headings.described(grid.names[at], grid.first_cells[at][:100])
            notes.append(f"Column {at + 1} holds a label, not a trace.")
        elif kind in ("level", "frequency", "sweeps", "polarity") and not np.isnan(values[0]):
            if np.nanmin(values) < np.nanmax(values) and not (values % 1 > 0).any():
                raise InputError(
                    f"Column {at + 1} holds labels that change from row to row. "
                    "Give each trace a column, or if each row is a trace, --layout rows."
                )
            if np.nanmin(values) == np.nanmax(values):
                shared[at] = headings.described(grid.names[at], f"{values[0]:g}")
                notes.append(f"Column {at + 1} holds a label, not a trace.")
    return shared


def _with_bare_levels(traces: list[Trace], hints: Hints, notes: list[str]) -> list[Trace]:
    """Headers such as 80, 70, 60, or `left 80`."""
    parts = [(trace.step or "").rpartition(" ") for trace in traces]
    levels_db = [None if rest else headings.number_in(number) for rest, _, number in parts]
    stated = hints.level_db is not None or any(trace.level_db is not None for trace in traces)
    if stated or not headings.are_levels(levels_db):
        return traces
    notes.append("The numbers in its header were taken for levels in dB.")
    return [replace(t, level_db=db, step=None) for t, db in zip(traces, levels_db, strict=True)]


def _column(grid: Grid, at: int, time_ms: np.ndarray, notes: list[str]) -> np.ndarray | None:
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
    if len(values) > len(time_ms):
        row = grid.row_numbers[len(time_ms)]
        raise InputError(f"Row {row}, column {at + 1} has no time. Mend that row.")
    if len(values) < len(time_ms):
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
        unit = amplitude_unit(stated, size, documented, hints, notes)
        uv_per |= dict.fromkeys(places, units.UV_PER[unit])
    return uv_per


def amplitude_unit(
    stated: str | None, size: float, documented: bool, hints: Hints, notes: list[str]
) -> str:
    if stated and units.is_possible(size, stated):
        return units.chosen_unit(stated, size, hints.unit, notes)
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
        notes.append(units.guessed(by_size))
    return by_size or "uV"


def _without_polarities(traces: list[Trace], notes: list[str]) -> list[Trace]:
    """Condensation, rarefaction and their average are one recording."""
    firsts = [next(iter(labels.words(trace.name)), "") for trace in traces]
    for names in _POLARITIES:
        if sorted(firsts) == sorted(names):
            notes.append("Its columns are the two polarities and their average, which was taken.")
            return [replace(traces[firsts.index(names[-1])], step=None)]
    return traces
