"""Which limits hold for a trace: the site's own where it has them, else the built-in ones."""

import math
import re
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from edge_app.analysis.reference import Derivation, Reference
from edge_app.analysis.result import WAVE_NAMES, AbsenceLimit, Limit, Norms, TraceResult, WaveName
from edge_app.toml_file import Section, read_toml

RATIO_NAMES = {"I/V", "III/V"}
_SDS = 3
_UNVERIFIED = "recalled"
_PLAIN_CLICK = re.compile(r"click( [\d.]+ µs)?")
_PUBLISHED_DB = 80
_ABSENT_FROM_DB = 70
_LOUD_I_UV, _LOUD_I_MS = 0.15, 2.6
# The response on the other side is smaller, and shows only in less noise.
_CONTRALATERAL_SHARE = 0.5
# Wave V is 0.5 ms later at 100/s than at 10/s: under 0.1 ms by the first rate, 0.2 by the second.
_PUBLISHED_UP_TO_HZ, _USED_UP_TO_HZ = 25, 45


class _Norm(Section):
    mean: float
    sd: float
    source: str
    sd_source: str | None = None
    from_db: float = 60


class _Absence(Section):
    below_nv: float
    source: str


class _Population(Section):
    ipsilateral: dict[str, _Norm]
    contralateral: dict[str, _Norm]
    absent: dict[WaveName, _Absence]


class _Level(Section):
    source: str
    db: list[float]
    later_ms: list[float]
    sd_factor: list[float]


class _File(Section):
    version: Literal[1]
    sources: dict[str, str]
    level: _Level
    adult: _Population
    newborn: _Population


@cache
def built_in() -> _File:
    return read_toml(Path(__file__).with_suffix(".toml"), _File)


def norms_for(trace: TraceResult, reference: Reference | None) -> Norms | None:
    """None where nothing applies, as for animals, chirps, tone pips and fast rates."""
    if trace.population == "other":
        return None
    norms = _built_in_norms(trace)
    if not reference or not (site := reference.derivation_for(trace)) or not site.norms:
        return norms
    if site.contralateral != trace.contralateral or site.differences(trace):
        return norms
    return _site_norms(trace, site, norms, reference.simulated)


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
    )


def _built_in_norms(trace: TraceResult) -> Norms | None:
    if not _PLAIN_CLICK.fullmatch(trace.stimulus or "click"):
        return None
    if (trace.rate_hz or 0) > _USED_UP_TO_HZ:
        return None
    file = built_in()
    population = file.newborn if trace.population == "newborn" else file.adult
    level_db = trace.hearing_level_db
    unlike = (
        trace.stimulus != "click"
        or trace.ear == "both"
        or (trace.rate_hz or 0) > _PUBLISHED_UP_TO_HZ
    )
    limits = {}
    table = population.contralateral if trace.contralateral else population.ipsilateral
    for name, norm in table.items():
        if level_db is None:
            # Intervals hardly depend on the level, so they alone can be judged without one.
            if "-" not in name or not _looks_loud(trace):
                continue
        elif level_db < norm.from_db:
            continue
        mean, sd = norm.mean, norm.sd
        if name in WAVE_NAMES and level_db is not None:
            mean += float(np.interp(level_db, file.level.db, file.level.later_ms))
            sd *= float(np.interp(level_db, file.level.db, file.level.sd_factor))
        recalled = _UNVERIFIED in (norm.source, norm.sd_source)
        limits[name] = _limit(name, mean, sd, recalled or unlike or level_db != _PUBLISHED_DB)
    share = _CONTRALATERAL_SHARE if trace.contralateral else 1
    absent = {
        name: AbsenceLimit(
            below_nv=share * norm.below_nv, provisional=unlike or norm.source == _UNVERIFIED
        )
        for name, norm in population.absent.items()
        if (level_db or 0) >= _ABSENT_FROM_DB and (name == "V" or not trace.contralateral)
    }
    if not limits:
        return None
    return Norms(source=f"built-in {trace.population} norms", limits=limits, absent=absent)


def _looks_loud(trace: TraceResult) -> bool:
    """Only a loud click gives a large and early wave I."""
    wave = trace.waves["I"]
    return bool(wave and wave.amplitude_uv >= _LOUD_I_UV and wave.latency_ms <= _LOUD_I_MS)


def _limit(name: str, mean: float, sd: float, provisional: bool) -> Limit:
    low, high = round(mean - _SDS * sd, 3), round(mean + _SDS * sd, 3)
    # Of two ears that differ, the later one is flagged. A large wave V is no finding.
    one_sided = name.startswith("interaural") or name in RATIO_NAMES
    return Limit(low=None if one_sided else low, high=high, provisional=provisional)
