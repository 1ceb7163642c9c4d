"""The conventional reading of marked waves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.norms import norms_for
from edge_app.analysis.options import Options
from edge_app.analysis.pairs import ear_pairs
from edge_app.analysis.result import (
    WAVE_NAMES,
    Curve,
    Limit,
    Norms,
    Repeats,
    TraceResult,
    WaveName,
    Waves,
)

_INTERVALS: tuple[tuple[WaveName, WaveName], ...] = (("I", "III"), ("III", "V"), ("I", "V"))
_RATIOS: tuple[tuple[WaveName, WaveName], ...] = (("I", "V"), ("III", "V"))
_INTERAURAL = ("V", "I-V")
_WAVE_V_FROM_MS, _RESPONSE_OVER_MS = 5.0, 10.5
_SHORTEST_BASELINE_MS = 2.0


@dataclass(frozen=True)
class Measure:
    """One line of a reading. `provisional` says that its limit rests on an unverified value.

    An abnormal measure without a value is an absent wave. A `doubtful` one is not judged.
    """

    name: str
    value: float | None
    unit: str
    limit: Limit | None
    abnormal: bool
    provisional: bool
    doubtful: bool = False

    @property
    def value_text(self) -> str:
        if self.value is None:
            return "absent" if self.abnormal else "-"
        sign = "+" if self.name.startswith("interaural") else ""
        return f"{self.value:{sign}.2f} {self.unit}".strip()

    @property
    def range_text(self) -> str:
        if self.limit is None:
            return "-"
        start = "up to " if self.limit.low is None else f"{self.limit.low:.2f}–"
        return f"{start}{self.limit.high:.2f}"


def read_waves(
    results: list[TraceResult], options: Options, repeats: Sequence[Repeats] = ()
) -> list[TraceResult]:
    """Fill in everything that follows from the marks. Call it again when a mark has changed.

    A trace that was read before keeps its norms, unless `options` brings a reference. A wave
    that its `repeats` show together is not missing.
    """
    read_before = [bool(result.intervals_ms) and not options.reference for result in results]
    results = [_with_intervals(result) for result in results]
    for pair in ear_pairs(results):
        values = [sure_values_of(results[position]) for position in pair]
        for position, own, other in zip(pair, values, values[::-1], strict=True):
            later_ms = {
                name: _difference_ms(own.get(name), other.get(name)) for name in _INTERAURAL
            }
            results[position] = results[position].model_copy(update={"interaural_ms": later_ms})
    together = {position: found.waves for found in repeats for position in found.traces}
    return [
        _judged(result, result.norms if keep else _norms_of(result, options), together.get(k, {}))
        for k, (result, keep) in enumerate(zip(results, read_before, strict=True))
    ]


def measures(result: TraceResult) -> list[Measure]:
    """Latencies, intervals, ratios and the differences between the ears, against their norms."""
    limits = result.norms.limits if result.norms else {}
    lines = []
    for name, value in values_of(result).items():
        limit, abnormal = limits.get(name), name in result.abnormal
        provisional = name in result.provisional if abnormal else bool(limit and limit.provisional)
        unit, doubtful = "" if "/" in name else "ms", is_doubtful(result, name)
        lines.append(Measure(name, value, unit, limit, abnormal, provisional, doubtful))
    return lines


def values_of(result: TraceResult) -> dict[str, float | None]:
    """Each measure by the name that it has in `abnormal`."""
    latencies_ms = {str(n): wave.latency_ms if wave else None for n, wave in result.waves.items()}
    interaural_ms = {f"interaural {name}": ms for name, ms in result.interaural_ms.items()}
    return latencies_ms | result.intervals_ms | result.amplitude_ratios | interaural_ms


def sure_values_of(result: TraceResult) -> dict[str, float | None]:
    """Those that rest on no doubtful mark."""
    return {n: value for n, value in values_of(result).items() if not is_doubtful(result, n)}


def is_doubtful(result: TraceResult, measure: str) -> bool:
    """Whether it rests on a doubtful mark."""
    doubtful = {name for name, wave in result.waves.items() if wave and wave.doubtful}
    return bool(doubtful & set(re.split("[-/ ]", measure)))


def _difference_ms(later_ms: float | None, earlier_ms: float | None) -> float | None:
    return None if later_ms is None or earlier_ms is None else round(later_ms - earlier_ms, 3)


def _with_intervals(result: TraceResult) -> TraceResult:
    values = values_of(result)
    intervals_ms = {f"{a}-{b}": _difference_ms(values[b], values[a]) for a, b in _INTERVALS}
    ratios: dict[str, float | None] = {}
    for first, second in _RATIOS:
        a, b = result.waves[first], result.waves[second]
        ratio = a.amplitude_uv / b.amplitude_uv if a and b and b.amplitude_uv else None
        ratios[f"{first}/{second}"] = ratio and round(ratio, 3)
    return result.model_copy(
        update={"intervals_ms": intervals_ms, "amplitude_ratios": ratios, "interaural_ms": {}}
    )


def _norms_of(result: TraceResult, options: Options) -> Norms | None:
    return None if result.onset_error_ms or result.clamped else norms_for(result, options)


def _judged(result: TraceResult, norms: Norms | None, together: Waves) -> TraceResult:
    flags: dict[str, bool] = {}
    if norms:
        for wave in _missing_waves(result):
            if together.get(wave) and not result.automatic_waves:
                continue
            absence, noise_nv = norms.absent.get(wave), _noise_nv(result)
            if absence and noise_nv is not None and noise_nv <= absence.below_nv:
                flags[wave] = absence.provisional or result.residual_noise_nv is None
        for name, value in sure_values_of(result).items():
            if value is not None and (limit := norms.limits.get(name)) and not limit.holds(value):
                flags[name] = limit.provisional
    provisional = [name for name, doubted in flags.items() if doubted]
    return result.model_copy(
        update={"norms": norms, "abnormal": list(flags), "provisional": provisional}
    )


def _missing_waves(result: TraceResult) -> list[WaveName]:
    """The waves that were looked for, in a trace long enough to hold them, and not found."""
    curve = result.curve
    if result.response == "inconclusive" or (
        curve and (curve.time_ms[0] > 1 or curve.time_ms[-1] < 9 or not np.ptp(curve.uv))
    ):
        return []
    # The search for the early waves starts from wave V, and is no surer than it.
    if (five := result.waves["V"]) and five.doubtful:
        return []
    if result.waves["V"] is None and result.response != "absent" and not result.automatic_waves:
        return ["V"]
    return [name for name in WAVE_NAMES if result.waves[name] is None]


def _noise_nv(result: TraceResult) -> float | None:
    if result.residual_noise_nv is not None or result.curve is None:
        return result.residual_noise_nv
    tail_nv = _baseline_nv(result.curve)
    if tail_nv is None or any((result.automatic_waves or result.waves).values()):
        return tail_nv
    # What lies unmarked where wave V belongs may be a response that was too unsure for a mark.
    time_ms, uv = np.array(result.curve.time_ms), np.array(result.curve.uv)
    unmarked_uv = uv[(time_ms >= _WAVE_V_FROM_MS) & (time_ms <= _RESPONSE_OVER_MS)]
    return max(tail_nv, 1000 * float(unmarked_uv.std())) if len(unmarked_uv) else tail_nv


def _baseline_nv(curve: Curve) -> float | None:
    """With no buffers, the curve after the response still shows how noisy it can be at most."""
    time_ms, uv = np.array(curve.time_ms), np.array(curve.uv)
    if time_ms[-1] < _RESPONSE_OVER_MS + _SHORTEST_BASELINE_MS:
        return None
    tail_uv = uv[time_ms > _RESPONSE_OVER_MS]
    return 1000 * float(tail_uv.std()) if len(tail_uv) > 4 else None
