"""Builds a site's reference from its normal subjects."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge_app.analysis import template
from edge_app.analysis.against_norms import sure_values_of
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.latencies import usual_latencies_ms
from edge_app.analysis.norm_curves import NormCurves
from edge_app.analysis.norms import RATIO_NAMES, has_click_norms
from edge_app.analysis.options import Options
from edge_app.analysis.reference import Derivation, Reference, SiteNorm
from edge_app.analysis.result import WAVE_NAMES, TraceResult, WaveName
from edge_app.cohort import norm_fit
from edge_app.cohort.manifest import is_manifest, read_manifest
from edge_app.cohort.sheet import listed, name_key
from edge_app.formats.contents import Contents
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from edge_app.version import __version__
from wavefive_errors import InputError

FEWEST_SUBJECTS = 3
FEWEST_FOR_NORMS = norm_fit.FEWEST_SUBJECTS
_FEWEST_FOR_FIRM_LIMITS = 20
# Over this much of wave V's growth, one mean does not suit all the subjects.
_MIXED_AGES_MS = 0.3
# A wave is expected of everyone if this share of the normals have it.
_USUAL_SHARE = 0.9
# A wave is sure to be marked when it is this many times the noise.
_SURE_CLEARANCE = 4
_CONDITION = ("step", "ear", "side", "stimulus", "level_db", "level_scale", "population")
_NORMAL_NAMES = ("control", "controls", "normal", "normals", "healthy")

# A trace, with its curve on the template's grid.
_Member = tuple[TraceResult, np.ndarray]


def build_reference(
    paths: Sequence[Path],
    options: Options | None = None,
    hints: Hints | None = None,
    *,
    group: str | None = None,
) -> tuple[Reference, list[str]]:
    """The reference and its warnings, from manifests or files in which each trace is a subject.

    `group` picks the normals from a manifest that has several groups.
    """
    groups, recordings, warnings, simulated = _normals(paths, options, hints, group)
    derivations = [_derivation(members) for members in groups if len(members) >= FEWEST_SUBJECTS]
    if not derivations:
        most = max(map(len, groups), default=0)
        raise InputError(
            f"A reference needs {FEWEST_SUBJECTS} normal subjects with the same ear, electrode, "
            f"stimulus and level, and at most {most} share them. "
            + (warnings[-1] if warnings else "Add subjects.")
        )
    if few := [members[0][0].name for members in groups if len(members) < FEWEST_SUBJECTS]:
        warnings.append(f"Too few subjects were recorded like {listed(few)}: left out.")
    aged = any(trace.age_weeks is not None for _, trace in recordings)
    curves = norm_fit.fit_norms(recordings, simulated=simulated) if aged else None
    reference = Reference(
        software_version=__version__, simulated=simulated, derivations=derivations, curves=curves
    )
    if any(_mixed_ages([trace for trace, _ in members], curves) for members in groups):
        warnings.append("Subjects of very different ages share one template and its limits.")
    return reference, warnings + _cautions(derivations)


def build_norms(
    paths: Sequence[Path], options: Options, hints: Hints, *, group: str | None = None
) -> tuple[NormCurves, list[str]]:
    """Click norms by age and level, and warnings. No two subjects need share a level."""
    _, recordings, warnings, simulated = _normals(paths, options, hints, group)
    if (curves := norm_fit.fit_norms(recordings, simulated=simulated)) is None:
        raise InputError(
            f"Norms need {FEWEST_FOR_NORMS} normal subjects with clear waves to clicks of a known "
            "level, at up to 45 a second. Add subjects, or give --level-db."
        )
    return curves, warnings


class _Normals(NamedTuple):
    """`groups` are by condition, and `recordings` are (subject, trace)."""

    groups: list[list[_Member]]
    recordings: list[tuple[Hashable, TraceResult]]
    warnings: list[str]
    simulated: bool


def _normals(
    paths: Sequence[Path], options: Options | None, hints: Hints | None, group: str | None
) -> _Normals:
    options, hints = options or Options(), hints or Hints()
    conditions: dict[Hashable, dict[bytes, _Member]] = {}
    recordings: list[tuple[Hashable, TraceResult]] = []
    warnings, simulated = [], False
    for source, contents, by_name in _recordings(paths, options, hints, group):
        # The reference itself says so, once for all its subjects.
        warnings += [note for note in contents.notes if not note.endswith("SIMULATED.")]
        simulated |= bool(contents.exam and contents.exam.simulated)
        traces = [replace(t, step=None) if contents.headed else t for t in contents.traces]
        # Otherwise each trace is another person, and no repeat or neighbour of the rest.
        one_person = by_name or bool(contents.exam)
        for at, own in enumerate([traces] if one_person else [[trace] for trace in traces]):
            for trace in analyze(own, options).traces:
                key = (by_name and name_key(trace.name), *(getattr(trace, f) for f in _CONDITION))
                if flaw := _join(conditions.setdefault(key, {}), trace):
                    warnings.append(f"{source}: {trace.name} was left out, as it {flaw}.")
                else:
                    recordings.append(((source, at), trace))
    if (
        0
        < (ageless := len({s for s, t in recordings if t.age_weeks is None}))
        < len(dict(recordings))
    ):
        warnings.append(f"{ageless} subjects have no age, and count as their population does.")
    groups = [list(members.values()) for members in conditions.values() if members]
    return _Normals(groups, recordings, warnings, simulated)


def _mixed_ages(traces: list[TraceResult], curves: NormCurves | None) -> bool:
    if curves and has_click_norms(traces[0]):
        return False
    usual_ms = [usual_latencies_ms(trace.assumed_age_weeks, 80)[2] for trace in traces]
    return bool(np.ptp(usual_ms) > _MIXED_AGES_MS)


def _recordings(
    paths: Sequence[Path], options: Options, hints: Hints, group: str | None
) -> Iterator[tuple[str, Contents, bool]]:
    """Where traces came from, the traces, and whether their names say which belong together."""
    for path in paths:
        if not is_manifest(path):
            if group is not None:
                raise InputError(f"{path} is no manifest, so it has no groups. Leave out --group.")
            yield str(path), read_file(path, options, hints), False
            continue
        entries = read_manifest(path, group_required=False, with_ages=True)
        normal = _normal_group(path, list(dict.fromkeys(entry.group for entry in entries)), group)
        for entry in entries:
            if entry.group == normal:
                contents = entry.read(options, hints)
                if entry.age_weeks is not None:
                    aged = [replace(t, age_weeks=entry.age_weeks) for t in contents.traces]
                    contents = replace(contents, traces=aged)
                # A file of one trace is often named after its subject.
                yield f"Subject {entry.subject}", contents, len(contents.traces) > 1


def _normal_group(path: Path, groups: list[str], wanted: str | None) -> str:
    if wanted is None and len(groups) == 1:
        return groups[0]
    names = _NORMAL_NAMES if wanted is None else (name_key(wanted),)
    if len(chosen := [group for group in groups if name_key(group) in names]) != 1:
        raise InputError(
            f"{path} has the groups {listed(groups)}. Name the normal one with --group."
        )
    return chosen[0]


def _join(members: dict[bytes, _Member], trace: TraceResult) -> str | None:
    """Add the trace, or return why it is of no use."""
    whole = trace.to_trace()
    if (uv := template.on_grid(whole.time_ms, whole.uv)) is None:
        return "does not cover 0.2 to 9.2 ms"
    if not np.ptp(uv):
        return "is flat"
    if trace.response == "absent":
        return "has no response"
    if uv.tobytes() in members:
        return "is a copy of another"
    members[uv.tobytes()] = (trace, uv)
    return None


def _derivation(members: list[_Member]) -> Derivation:
    traces = [trace for trace, _ in members]
    curves_uv = np.array([uv for _, uv in members])
    _, z, shift_ms = template.leave_one_out(curves_uv)
    shared: dict[str, Any] = {
        field: getattr(traces[0], field)
        for field in (*_CONDITION, "name", "level_nhl_db", "rate_hz")
        if len({getattr(trace, field) for trace in traces}) == 1
    }
    return Derivation(
        **shared,
        template_uv=curves_uv.mean(axis=0).tolist(),
        ellipse=template.Ellipse.fit(z, shift_ms),
        normals=list(zip(z.round(4).tolist(), shift_ms.round(2).tolist(), strict=True)),
        norms=_norms(traces),
        absent_below_nv=_absent_below_nv(traces),
    )


def _norms(traces: list[TraceResult]) -> dict[str, SiteNorm]:
    measured: dict[str, list[float]] = {}
    for trace in traces:
        for name, value in sure_values_of(trace).items():
            if name in RATIO_NAMES:
                value = math.log(value) if value and value > 0 else None
            if value is not None:
                measured.setdefault(name, []).append(value)
    return {
        name: SiteNorm(
            mean=round(float(np.mean(values)), 4),
            sd=round(max(float(np.std(values, ddof=1)), norm_fit.SMALLEST_SD), 4),
            subjects=len(values),
        )
        for name, values in measured.items()
        # What is marked in only a few normals is more likely noise than a wave.
        if len(values) >= max(FEWEST_FOR_NORMS, len(traces) / 2)
    }


def _absent_below_nv(traces: list[TraceResult]) -> dict[WaveName, float]:
    found = {}
    for name in WAVE_NAMES:
        sizes_uv = [wave.amplitude_uv for trace in traces if (wave := trace.waves[name])]
        if len(sizes_uv) >= max(FEWEST_FOR_NORMS, _USUAL_SHARE * len(traces)):
            found[name] = round(1000 * min(sizes_uv) / _SURE_CLEARANCE, 1)
    return found


def _cautions(derivations: list[Derivation]) -> list[str]:
    cautions = []
    fewest = min(len(derivation.normals) for derivation in derivations)
    if fewest < FEWEST_FOR_NORMS:
        cautions.append(
            f"With {fewest} subjects the ellipse is wide, and the built-in norms stay in use. "
            f"A site's own need {FEWEST_FOR_NORMS}."
        )
    elif fewest < _FEWEST_FOR_FIRM_LIMITS:
        cautions.append(
            f"Limits from {fewest} subjects are rough, and will flag some healthy people. "
            f"Aim for {_FEWEST_FOR_FIRM_LIMITS} or more."
        )
    if any(derivation.level_db is None for derivation in derivations):
        cautions.append(
            "The files state no level, so a trace at another level will not be noticed. "
            "Give --level-db."
        )
    return cautions
