"""The measures of the published methods, as tables for people."""

from collections.abc import Sequence
from typing import NamedTuple

from edge_app.analysis.against_norms import values_of
from edge_app.analysis.pairs import electrode_pairs
from edge_app.analysis.result import TraceResult
from edge_app.analysis.spectral import AVERAGES

# Each column's heading, and its feature's name and format.
_SHAPE = {
    "Mobility": ("mobility_hz", ".0f"),
    "Complexity": ("complexity_hz", ".0f"),
    "Purity": ("purity", ".2f"),
    "Slope": ("slope_db_per_khz", ".1f"),
}
_SPECTRAL = _SHAPE | {
    "Entropy": ("shannon_bits", ".2f"),
    "TF entropy": ("tfd_shannon_bits", ".2f"),
    ">365 Hz": ("power_above_365_hz", ".0%"),
}
_CROSS = {"Activity": ("activity", ".3g")} | _SHAPE


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str


def number(value: float | None, form: str = ".2f", unit: str = "") -> str | None:
    return None if value is None else f"{value:{form}}{unit}"


def intervals(traces: Sequence[TraceResult]) -> Table:
    own, interaural = ("I-III", "III-V", "I-V", "I/V", "III/V"), ("V", "I-V")
    rows = []
    for trace in traces:
        values = values_of(trace)
        cells = [number(values.get(name)) for name in own]
        cells += [number(trace.interaural_ms.get(name), "+.2f") for name in interaural]
        if any(cells):
            rows.append((trace.name, *cells))
    header = ("Trace", *own, *(f"Interaural {name}" for name in interaural))
    return Table(
        header, rows, "Intervals in ms, and ratios of size. Interaural: this ear less the other."
    )


def template_scores(traces: Sequence[TraceResult]) -> Table:
    rows = [
        (
            trace.name,
            number(score.r),
            number(score.z),
            number(score.shift_ms, "+.2f", " ms"),
            "inside" if score.inside_ellipse else "OUTSIDE",
        )
        for trace in traces
        if (score := trace.template)
    ]
    caption = "Against the reference's template. One normal subject in 20 lies outside the ellipse."
    return Table(("Trace", "r", "z", "Shift", "Ellipse"), rows, caption)


def spectral(traces: Sequence[TraceResult]) -> Table:
    rows = [
        (trace.name, method, *(number(features[key], form) for key, form in _SPECTRAL.values()))
        for trace in traces
        for method in AVERAGES
        if (features := getattr(trace.spectral, method)) and not trace.contralateral
    ]
    caption = "Mobility and complexity are in Hz, slope in dB/kHz, Shannon entropies in bits."
    return Table(("Trace", "Spectrum", *_SPECTRAL), rows, caption)


def cross_spectral(traces: Sequence[TraceResult]) -> Table:
    """For sound in both ears, where the two electrodes are each other's mirror."""
    rows = [
        (
            traces[left].step or "left × right",
            method,
            *(number(features[k], f) for k, f in _CROSS.values()),
        )
        for left, _ in electrode_pairs(traces)
        for method, features in (traces[left].spectral.cross or {}).items()
        if features and traces[left].ear in (None, "both")
    ]
    return Table(("Trace", "Spectrum", *_CROSS), rows, "The cross-spectrum of the two electrodes.")
