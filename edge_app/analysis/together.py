"""Repeats of one level count together, while each stays a trace of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from edge_app.analysis.picker import as_marked, find_in_repeat, find_waves
from edge_app.analysis.pool import pool
from edge_app.analysis.repeats import positions_of_repeats
from edge_app.analysis.result import WAVE_NAMES, Repeats, Waves
from edge_app.analysis.trace import Trace
from edge_app.verdict.repeats import response_of_repeats
from wavefive_errors import InputError


@dataclass(frozen=True)
class Group:
    """`trace` is the only one at `positions`, or their pool."""

    positions: list[int]
    trace: Trace


def groups_of(traces: Sequence[Trace], judge: Callable[[Trace], Trace]) -> list[Group]:
    """Of traces that `judge` has seen. Without a level they may be anyone's, and stay alone."""
    groups = []
    for positions in positions_of_repeats(traces):
        repeats = [traces[position].as_recorded() for position in positions]
        if len(repeats) > 1 and repeats[0].level_db is not None and (pooled := _pooled(repeats)):
            pooled = judge(pooled)
            response = response_of_repeats(pooled.response, [t.response for t in repeats])
            marks_ms = next((t.marks_ms for t in repeats if t.marks_ms), None)
            groups.append(Group(positions, replace(pooled, response=response, marks_ms=marks_ms)))
        else:
            groups += [Group([position], traces[position]) for position in positions]
    return groups


def _pooled(repeats: list[Trace]) -> Trace | None:
    try:
        return pool(repeats)[0]
    except InputError:  # they cover different times
        return None


def marks_of(traces: Sequence[Trace], groups: list[Group]) -> tuple[list[Waves], list[Repeats]]:
    """The automatic waves of each trace, and the findings of each set of repeats."""
    # A few repeats without buffers make a weak test, which must not hide what each one shows.
    sought = [
        replace(group.trace, response="untested")
        if group.trace.response == "inconclusive"
        and any(traces[k].response == "untested" for k in group.positions)
        else group.trace
        for group in groups
    ]
    none: Waves = dict.fromkeys(WAVE_NAMES)
    found, repeats = [none] * len(traces), []
    for group, waves in zip(groups, find_waves(sought), strict=True):
        if len(group.positions) == 1:
            found[group.positions[0]] = waves
            continue
        pooled = group.trace
        guide = as_marked(pooled) if pooled.marks_ms else waves
        for k in group.positions:
            if traces[k].response == "present" or pooled.response != "absent":
                found[k] = find_in_repeat(traces[k], waves if traces[k].marks_ms else guide)
        repeats.append(
            Repeats(
                traces=group.positions,
                name=pooled.name,
                level_db=pooled.level_db,
                sweeps=pooled.sweeps,
                residual_noise_nv=pooled.residual_noise_nv,
                response=pooled.response or "untested",
                waves=guide if pooled.response != "inconclusive" else none,
            )
        )
    return found, repeats
