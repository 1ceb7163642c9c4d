"""Which limits hold for a trace: the site's own where it has them, else the built-in ones."""

import math
import re

import numpy as np

from edge_app.analysis.norm_curves import NormCurve, NormCurves, built_in
from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation
from edge_app.analysis.result import AbsenceLimit, Limit, Norms, TraceResult
from edge_app.condition import Condition

RATIO_NAMES = {"I/V", "III/V"}
SITE_SOURCE = "site"
_SDS = 3
_PLAIN_CLICK = re.compile(r"click( [\d.]+ µs)?")
_LOUD_DB = 80
_ABSENT_FROM_DB = 70
_LOUD_I_UV, _LOUD_I_MS = 0.15, 2.6
# The response on the other side is smaller, and shows only in less noise. A healthy baby may have
# none there: weeks, share of the ipsilateral limit.
_CONTRALATERAL_SHARE = ((66, 144), (0.0, 0.5))
# Wave V is 0.5 ms later at 100/s than at 10/s: under 0.1 ms by the first rate, 0.2 by the second.
_PUBLISHED_UP_TO_HZ, _USED_UP_TO_HZ = 25, 45


def norms_for(trace: TraceResult, options: Options) -> Norms | None:
    """None where nothing applies, as for animals, chirps, tone pips and fast rates."""
    if trace.population == "other":
        return None
    reference = options.reference
    fitted = reference.curves if reference and has_click_norms(trace) else None
    norms = _from_curves(trace, fitted or options.norms or built_in())
    if not reference or not (site := reference.derivation_for(trace)) or not site.norms:
        return norms
    if site.contralateral != trace.contralateral or site.differences(trace):
        return norms
    if fitted:
        # Times follow the age, which one mean for all the subjects does not.
        others = {name: norm for name, norm in site.norms.items() if name in RATIO_NAMES}
        site = site.model_copy(update={"norms": others})
    return _site_norms(trace, site, norms, reference.simulated)


def has_click_norms(trace: Condition) -> bool:
    return (
        trace.population != "other"
        and bool(_PLAIN_CLICK.fullmatch(trace.stimulus or "click"))
        and (trace.rate_hz or 0) <= _USED_UP_TO_HZ
    )


def too_young(traces: list[TraceResult], options: Options) -> list[str]:
    """A warning, if the norms start after the patient's age."""
    curves = (options.norms or built_in()).ipsilateral.values()
    first = min((curve.weeks[0] for curve in curves), default=0)
    young = any(t.assumed_age_weeks < first and has_click_norms(t) and not t.norms for t in traces)
    return [f"The norms start at {first:g} weeks since conception, so nothing was judged."] * young


def _site_norms(
    trace: TraceResult, site: Derivation, others: Norms | None, simulated: bool
) -> Norms:
    # With a level on one side only, nobody can say that the two were recorded alike.
    doubt = (site.level_db is None) != (trace.level_db is None)
    limits = {name: _limit(name, n.mean, n.sd, doubt) for name, n in site.norms.items()}
    for name in limits.keys() & RATIO_NAMES:
        limits[name] = limits[name].model_copy(
            update={"high": round(math.exp(limits[name].high), 3)}
        )
    absent = {
        name: AbsenceLimit(below_nv=below_nv, provisional=doubt)
        for name, below_nv in site.absent_below_nv.items()
    }
    return Norms(
        source="the site's norms" + " from simulated subjects" * simulated,
        limits=(others.limits if others else {}) | limits,
        absent=(others.absent if others else {}) | absent,
        wave_v_band=others.wave_v_band if others and "V" not in limits else [],
    )


def _from_curves(trace: TraceResult, curves: NormCurves) -> Norms | None:
    if not has_click_norms(trace):
        return None
    weeks, level_db = trace.assumed_age_weeks, trace.hearing_level_db
    unlike = (
        trace.stimulus != "click"
        or trace.ear == "both"
        or (trace.rate_hz or 0) > _PUBLISHED_UP_TO_HZ
    )
    table = curves.contralateral if trace.contralateral else curves.ipsilateral
    table = {name: curve for name, curve in table.items() if weeks >= curve.weeks[0]}
    limits = {}
    for name, curve in table.items():
        if level_db is None:
            # Intervals hardly depend on the level, so they alone can be judged without one.
            if "-" not in name or not _looks_loud(trace):
                continue
        elif level_db < curve.db[0]:
            continue
        doubt = not curve.verified(weeks, level_db) or (unlike and curve.source != SITE_SOURCE)
        mean, sd = curve.at(weeks, _LOUD_DB if level_db is None else level_db)
        limits[name] = _limit(name, mean, sd, doubt)
    share = float(np.interp(weeks, *_CONTRALATERAL_SHARE)) if trace.contralateral else 1
    absent = {
        name: AbsenceLimit(
            below_nv=round(share * float(np.interp(weeks, curve.weeks, curve.below_nv)), 1),
            provisional=unlike or not curve.verified,
        )
        for name, curve in curves.absent.items()
        if (level_db or 0) >= _ABSENT_FROM_DB and share and (name == "V" or not trace.contralateral)
    }
    if not limits:
        return None
    return Norms(
        source=_source(trace, curves),
        limits=limits,
        absent=absent,
        wave_v_band=_band(table["V"], weeks) if "V" in limits else [],
    )


def _source(trace: TraceResult, curves: NormCurves) -> str:
    if (weeks := trace.age_weeks) is not None:
        age = f"{weeks:.0f} weeks since conception"
        return f"{curves.name} for {age if weeks < 144 else f'{(weeks - 40) // 52.18:.0f} years'}"
    if curves is built_in():
        return f"built-in {trace.population} norms"
    return f"{curves.name} for {trace.population}s"


def _band(curve: NormCurve, weeks: float) -> list[tuple[float, float, float]]:
    points = ((level_db, *curve.at(weeks, level_db)) for level_db in curve.db)
    return [(db, round(ms - _SDS * sd, 3), round(ms + _SDS * sd, 3)) for db, ms, sd in points]


def _looks_loud(trace: TraceResult) -> bool:
    """Only a loud click gives a large and early wave I."""
    wave = trace.waves["I"]
    return bool(wave and wave.amplitude_uv >= _LOUD_I_UV and wave.latency_ms <= _LOUD_I_MS)


def _limit(name: str, mean: float, sd: float, provisional: bool) -> Limit:
    low, high = round(mean - _SDS * sd, 3), round(mean + _SDS * sd, 3)
    # Of two ears that differ, the later one is flagged. A large wave V is no finding.
    one_sided = name.startswith("interaural") or name in RATIO_NAMES
    return Limit(low=None if one_sided else low, high=high, provisional=provisional)
