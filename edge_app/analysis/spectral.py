"""The spectral features of traces, and of each pair of left and right electrodes."""

import numpy as np

from edge_app.analysis.pairs import electrode_pairs
from edge_app.analysis.result import Spectral, TraceResult
from edge_app.dsp import spectra
from edge_app.dsp.pipelines import METHODS, Variant

AVERAGES = ("average", *METHODS)
_SHORT_SPAN_MS = 10
_FLAT = "The average is flat."


def with_spectra(results: list[TraceResult], variant: Variant) -> list[TraceResult]:
    found = [{name: average_of(result, name, variant) for name in AVERAGES} for result in results]
    cross: dict[int, dict[str, dict[str, float] | None]] = {}
    for left, right in electrode_pairs(results):
        cross[left] = cross[right] = {
            name: _cross(found[left][name], found[right][name]) for name in AVERAGES
        }
    return [
        result.model_copy(update={"spectral": _spectral(found[k], cross.get(k), variant)})
        for k, result in enumerate(results)
    ]


def average_of(result: TraceResult, name: str, variant: Variant) -> np.ndarray | str:
    """One of `AVERAGES` on the paper's grid, or the reason why there is none."""
    grid_ms, stored = spectra.grid_ms(variant.span_ms), result.method_uv or {}
    points = variant.bandpass_points if name == "bandpass" else len(grid_ms)
    if len(stored.get(variant.key(name), ())) == points:
        return np.array(stored[variant.key(name)])
    time_ms = np.array(result.curve.time_ms if result.curve else [0.0])
    if result.curve is None or not spectra.covers(time_ms, variant.span_ms):
        remedy = f" Use --spectral-ms {_SHORT_SPAN_MS}." * spectra.covers(time_ms, _SHORT_SPAN_MS)
        return f"The trace is too short: it does not cover 0 to {variant.span_ms} ms.{remedy}"
    if name == "average":
        return np.interp(grid_ms, time_ms, result.curve.uv)
    if result.sweeps is not None and result.sweeps < (fewest := variant.fewest_sweeps(name)):
        return f"Too few sweeps: the method needs {fewest}, and {result.sweeps} were accepted."
    if stored:
        return "The sweeps were averaged with another --spectral-ms or --aligned. Give the same."
    return "The method needs single sweeps, and this trace is an average."


def _spectral(
    averages: dict[str, np.ndarray | str],
    cross: dict[str, dict[str, float] | None] | None,
    variant: Variant,
) -> Spectral:
    features, reasons = {}, {}
    for name, x in averages.items():
        if isinstance(x, str):
            reasons[name] = x
        elif found := spectra.features(x, use_welch=variant.welch):
            features[name] = found
        else:
            reasons[name] = _FLAT
    return Spectral(
        average=features.get("average"),
        window=features.get("window"),
        bandpass=features.get("bandpass"),
        cross=cross,
        reasons=reasons,
        span_ms=variant.span_ms,
        aligned=variant.aligned,
        welch=variant.welch,
    )


def _cross(left: np.ndarray | str, right: np.ndarray | str) -> dict[str, float] | None:
    if isinstance(left, str) or isinstance(right, str):
        return None
    return spectra.cross_features(left, right)
