"""Finds waves I, III and V: the likeliest marks for a whole level series at once."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from edge_app.analysis.picker import chain, expected, fit
from edge_app.analysis.picker.curve import Curve
from edge_app.analysis.picker.early import Intervals
from edge_app.analysis.picker.level import Level
from edge_app.analysis.result import WAVE_NAMES, Wave, WaveName, Waves
from edge_app.analysis.series import level_series
from edge_app.analysis.trace import Trace

# The loudest trace of a series must outweigh this by itself, or with the help of the rest.
_FIRST_THERE = 0.012
_MOST_GROWTH = 1.5
_SAME_WAVE_MS = 0.9
# A longer series is taken in parts, which bounds the memory.
_MOST_LEVELS = 100
_MARK_SD_MS = 0.06


def find_waves(traces: Sequence[Trace]) -> list[Waves]:
    """The waves of each trace. An operator's marks guide the rest of their series.

    For a trace that has such marks, these are the waves that would be found without any.
    """
    found: dict[int, Waves] = {}
    for series in level_series(traces):
        for first in range(0, len(series), _MOST_LEVELS):
            positions = series[first : first + _MOST_LEVELS]
            found.update(zip(positions, _of_series([traces[k] for k in positions]), strict=True))
    return [found.get(k) or _of_series([trace])[0] for k, trace in enumerate(traces)]


def find_in_repeat(trace: Trace, together: Waves) -> Waves:
    """The waves of one repeat, guided by those of all its level's repeats together."""
    if not _markable(trace):
        return dict.fromkeys(WAVE_NAMES)
    latencies_ms = fit.latencies_ms(trace.stimulus)
    [level] = _levels([trace], latencies_ms)
    start = _start(trace, latencies_ms)
    if five := together["V"]:
        # What is called a repeat may be another sitting, or another person.
        near = np.exp(-0.5 * ((latencies_ms - five.latency_ms) / 0.15) ** 2)
        start = np.array([0.8 * near / near.sum() + 0.3 * start[0], 0.2 * start[1]])
    [chances] = chain.chances([trace], [level.clue()], start, latencies_ms)
    return level.waves(level.wave_v(chances), _intervals([together]))


def wave_at(trace: Trace, name: WaveName, latency_ms: float) -> Wave:
    """A wave with its peak where the operator put it."""
    return Curve(trace).wave(name, latency_ms)


def _markable(trace: Trace) -> bool:
    return trace.response not in ("absent", "inconclusive") and trace.population != "other"


def _of_series(traces: list[Trace]) -> list[Waves]:
    if not any(map(_markable, traces)):
        return [dict.fromkeys(WAVE_NAMES) for _ in traces]
    latencies_ms = fit.latencies_ms(traces[0].stimulus)
    levels = _levels(traces, latencies_ms)
    clues = [level.clue() for level in levels]
    automatic = _marked(levels, clues, latencies_ms, [])
    if len(traces) == 1 or not any(trace.marks_ms for trace in traces):
        return automatic
    clues = [_operators(t, latencies_ms) or clue for t, clue in zip(traces, clues, strict=True)]
    guided = _marked(levels, clues, latencies_ms, [as_marked(t) for t in traces if t.marks_ms])
    return [a if t.marks_ms else g for t, a, g in zip(traces, automatic, guided, strict=True)]


def _levels(traces: list[Trace], latencies_ms: np.ndarray) -> list[Level]:
    levels = [Level(trace, latencies_ms) for trace in traces]
    odds = [level.recording_odds() for level in levels]
    for level, own in zip(levels, odds, strict=True):
        level.weigh(sum(odds) - own, alone=len(levels) == 1 and level.trace.response != "present")
    return levels


def _marked(
    levels: list[Level], clues: list[chain.Clue], latencies_ms: np.ndarray, given: list[Waves]
) -> list[Waves]:
    traces = [level.trace for level in levels]
    chances = chain.chances(traces, clues, _start(traces[0], latencies_ms), latencies_ms)
    fives = [level.wave_v(own) for level, own in zip(levels, chances, strict=True)]
    fives = list(_never_growing(_without_threes(levels, fives)))
    alone = [level.waves(five, Intervals()) for level, five in zip(levels, fives, strict=True)]
    if len(levels) == 1:
        return alone
    # Intervals hardly change with level, and the loudest traces show them best.
    known = _intervals(given or alone[:3])
    return [level.waves(five, known) for level, five in zip(levels, fives, strict=True)]


def _without_threes(levels: list[Level], fives: list[Wave | None]) -> Iterator[Wave | None]:
    """Under a loudest level that has only I and III, a wave V must be sure, and not be that III.

    A soft III is as late as a loud V, and may be the last wave of its trace.
    """
    loudest = levels[0].waves(fives[0], Intervals())
    three = loudest["III"] if loudest["I"] and not loudest["V"] else None
    usual_ms = [expected.usual_range_ms(level.trace)[0][1] for level in levels]
    for five, own_ms in zip(fives, usual_ms, strict=True):
        if five and three:
            after_three_ms = five.latency_ms - (three.latency_ms + own_ms - usual_ms[0])
            yield five if after_three_ms > _SAME_WAVE_MS and not five.doubtful else None
        else:
            yield five


def _never_growing(fives: Iterable[Wave | None]) -> Iterator[Wave | None]:
    """A doubtful wave that is much larger than at the level above is noise."""
    above_uv = np.inf
    for five in fives:
        if five and (not five.doubtful or five.amplitude_uv <= _MOST_GROWTH * above_uv):
            above_uv = five.amplitude_uv
            yield five
        else:
            yield None


def _start(trace: Trace, latencies_ms: np.ndarray) -> np.ndarray:
    return np.outer([_FIRST_THERE, 1 - _FIRST_THERE], expected.wave_v(trace, latencies_ms))


def _intervals(marked: list[Waves]) -> Intervals:
    def to_five_ms(name: WaveName) -> float | None:
        pairs = ((waves[name], waves["V"]) for waves in marked)
        found = [b.latency_ms - a.latency_ms for a, b in pairs if a and b and not a.doubtful]
        return float(np.median(found)) if found else None

    return Intervals(to_five_ms("III"), to_five_ms("I"))


def as_marked(trace: Trace) -> Waves:
    """The operator's marks as a guide, without their sizes."""
    marks_ms = ((name, (trace.marks_ms or {}).get(name)) for name in WAVE_NAMES)
    return {n: None if ms is None else Wave(latency_ms=ms, amplitude_uv=0) for n, ms in marks_ms}


def _operators(trace: Trace, latencies_ms: np.ndarray) -> chain.Clue | None:
    if not trace.marks_ms:
        return None
    if (five_ms := trace.marks_ms.get("V")) is None:
        return chain.Clue(np.full(len(latencies_ms), -100.0), 0.0)
    if not latencies_ms[0] <= five_ms <= latencies_ms[-1]:
        return None
    return chain.Clue(-0.5 * ((latencies_ms - five_ms) / _MARK_SD_MS) ** 2, -100.0)
