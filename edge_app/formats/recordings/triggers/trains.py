"""Finds the stimuli of a recording, and which of them are averaged together."""

import re
from array import array
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from edge_app.formats import labels, limits
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.source import Signal, Source, listing
from edge_app.formats.recordings.triggers.edges import FEWEST, edges_of
from edge_app.formats.recordings.triggers.levels import check_events, runs_of
from edge_app.formats.recordings.triggers.support import hidden_step_s, places_in_train
from wavefive_errors import InputError

LABEL = re.compile(r"status|trig|trg|\bsti(m|\b|\d)|ttl|event|mark|sync", re.IGNORECASE)
_SIGNS = {"condensation", "cond", "rarefaction", "rare", "rar"}
_MOST_TO_PAIR = 64


@dataclass(frozen=True)
class Train:
    """The stimuli that are averaged together. `name` is empty where there is only one train.

    Each onset is known to within `step_ms`. `told_apart` says that the triggers give the polarity.
    `other_edges_s` and `other_kind_s` were not taken, but may mark the other polarity.
    """

    name: str
    onsets_s: np.ndarray
    polarities: np.ndarray
    described: str = ""
    step_ms: float = 0.0
    told_apart: bool = False
    other_edges_s: np.ndarray | None = None
    other_kind_s: np.ndarray | None = None


@dataclass(frozen=True)
class _Events:
    """Onsets by code or text, from the channel `label` or else the annotations."""

    onsets_s: dict[str, np.ndarray]
    label: str = ""
    how: str = ""
    step_s: float = 0.0
    notes: list[str] = field(default_factory=list)
    other_edges_s: np.ndarray | None = None
    other_kind_s: np.ndarray | None = None

    @property
    def count(self) -> int:
        return sum(map(len, self.onsets_s.values()))

    @property
    def frequent(self) -> dict[str, np.ndarray]:
        return {name: s for name, s in self.onsets_s.items() if len(s) >= FEWEST}


def trigger_signals(source: Source, hints: Hints) -> list[Signal]:
    if hints.trigger:
        return [s for s in source.signals if _plain(s.label) == _plain(hints.trigger)]
    return [signal for signal in source.signals if LABEL.search(signal.label)]


def find_trains(source: Source, hints: Hints, notes: list[str], *, needed: bool) -> list[Train]:
    """Empty if the recording has no stimuli, and they are not `needed`."""
    found = [_chosen(_in_signal(source, s, hints), hints) for s in trigger_signals(source, hints)]
    pulsed = [events for events in found if events.frequent]
    if len(pulsed) > 1:
        names = " and ".join(events.label for events in pulsed[:20])
        raise InputError(f"Triggers are on {names}. Choose one with --trigger.")
    if pulsed and source.may_have_gaps:
        # Going through them finds any gap.
        sum(1 for _ in source.annotations())
    events = pulsed[0] if pulsed else _chosen(_in_annotations(source, hints.trigger), hints)
    if not events.frequent:
        if needed:
            raise InputError(_why_none([*found, events], source, hints))
        return []
    trains = _trains(events.frequent, hints)
    everything_s = np.unique(np.concatenate(list(events.frequent.values())))
    step_ms = 1000 * max(events.step_s, hidden_step_s(everything_s, _finest_s(source), notes))
    if len(trains) > 1:
        notes.append(
            f"Each of its {len(trains)} kinds of trigger was averaged by itself."
            + " If they are the two polarities, give --alternating." * (len(trains) == 2)
            + " --code chooses and joins them."
        )
    notes += [*events.notes, _report(events, everything_s, max(step_ms, 1000 * _finest_s(source)))]
    edges_s, kind_s = events.other_edges_s, events.other_kind_s
    return [replace(t, step_ms=step_ms, other_edges_s=edges_s, other_kind_s=kind_s) for t in trains]


def _finest_s(source: Source) -> float:
    return 1 / max((signal.sample_rate_hz for signal in source.signals), default=np.inf)


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _in_annotations(source: Source, wanted: str | None) -> _Events:
    """With `wanted`, those that start with it; a running number after it is passed over."""
    by_text: dict[str, array[float]] = {}
    start, total = _plain(wanted or ""), 0
    for onset_s, text in source.annotations():
        if _plain(text).startswith(start):
            by_text.setdefault(text[:200], array("d")).append(onset_s)
            check_events(total := total + 1)
            limits.check_sweeps(max(len(by_text[text[:200]]), len(by_text)))
    events = _Events({text: np.unique(onsets_s) for text, onsets_s in by_text.items()})
    if exact := {text: s for text, s in events.frequent.items() if _plain(text) == start}:
        return _Events(exact)
    if wanted and by_text and not events.frequent:
        return _Events({wanted: np.unique(np.concatenate(list(by_text.values())))})
    return events


def _in_signal(source: Source, signal: Signal, hints: Hints) -> _Events:
    edges = edges_of(runs_of(source, signal), signal.sample_rate_hz, hints)
    order = np.argsort(edges.codes, kind="stable")
    codes, firsts = np.unique(edges.codes[order], return_index=True)
    limits.check_sweeps(len(codes))
    parts = np.split(edges.samples[order] / signal.sample_rate_hz, firsts[1:])
    by_first = sorted(zip(codes.tolist(), parts, strict=False), key=lambda pair: pair[1][0])
    onsets_s = {f"trigger {code}": part for code, part in by_first}
    step_s = 1 / signal.sample_rate_hz
    ends_s = None if edges.ends is None else edges.ends * step_s
    return _Events(onsets_s, signal.label, edges.how, step_s, edges.notes, ends_s)


def _chosen(events: _Events, hints: Hints) -> _Events:
    """Those of `--code`, as one kind; two stay apart if they are to be the polarities."""
    if not hints.code:
        return events
    wanted = set(map(_plain, hints.code))
    kept = {
        name: onsets_s
        for name, onsets_s in events.onsets_s.items()
        if wanted & {"all", _plain(name), re.sub(r"^(trigger|s) ?", "", _plain(name))}
    }
    left_out = (onsets_s for name, onsets_s in events.frequent.items() if name not in kept)
    other_kind_s = max(left_out, key=len, default=None)
    if len(kept) > 1 + hints.alternating:
        kept = {f"code {'+'.join(hints.code)}": np.unique(np.concatenate(list(kept.values())))}
    return replace(events, onsets_s=kept, other_kind_s=other_kind_s)


def _why_none(found: list[_Events], source: Source, hints: Hints) -> str:
    most = max(found, key=lambda events: events.count * bool(events.label or hints.trigger))
    if hints.code:
        return f"Fewer than {FEWEST} stimuli have that --code. Leave it out, to see the codes."
    if not (most.count and (most.label or hints.trigger)):
        repeats = max(map(len, found[-1].onsets_s.values()), default=0)
        return (
            "No stimuli were found: no trigger channel pulses, and no annotation repeats"
            + f" more than {repeats} times, where {FEWEST} are needed" * (repeats > 1)
            + ". Give --trigger with the channel's label or the annotations' first word. "
            + listing(source)
        )
    has = f"{most.label or 'It'} has {most.count} trigger{'s' * (most.count > 1)}"
    if most.count < FEWEST:
        return f"{has}, and {FEWEST} are needed. Record for longer, or choose another --trigger."
    return f"{has}, but none of its codes comes {FEWEST} times. To join them, give --code all."


def _report(events: _Events, onsets_s: np.ndarray, step_ms: float) -> str:
    kinds = [f"{len(s)} × {name}" for name, s in events.frequent.items()]
    rare = events.count - sum(map(len, events.frequent.values()))
    low_ms, high_ms = (f"{1000 * s:.1f}" for s in np.percentile(np.diff(onsets_s), [5, 95]))
    return (
        f"{len(onsets_s)} stimuli were found "
        + (f"on {events.label}, {events.how}" if events.label else "in its annotations")
        + f": {', '.join(kinds[:12])}{', …' * (len(kinds) > 12)}. They are "
        + (low_ms if low_ms == high_ms else f"{low_ms} to {high_ms}")
        + f" ms apart, and timed to {step_ms:.2g} ms."
        + f" Rarer events were left out: {rare}." * bool(rare)
    )


def _trains(events: dict[str, np.ndarray], hints: Hints) -> list[Train]:
    """Triggers +n and -n, or named condensation and rarefaction, are one stimulus."""
    groups: dict[str, list[np.ndarray]] = {}
    for name, onsets_s in events.items():
        words = [word for word in re.split(r"[\s_/]+", name) if word.lower() not in _SIGNS]
        stem = name if len(words) == len(re.split(r"[\s_/]+", name)) else " ".join(words)
        groups.setdefault(stem.replace("trigger -", "trigger "), []).append(onsets_s)
    if hints.alternating and len(groups) == len(events) <= _MOST_TO_PAIR:
        groups = _paired(events)
    limits.check_traces(len(groups))
    trains = []
    for name, parts in groups.items():
        onsets_s = np.concatenate(parts)
        limits.check_sweeps(len(onsets_s))
        order = np.argsort(onsets_s)
        if told_apart := len(parts) == 2:
            polarities = np.where(order < len(parts[0]), 1, -1)
        else:
            polarities = 1 - 2 * (places_in_train(onsets_s[order]) % 2) * hints.alternating
        shown = name if len(groups) > 1 else ""
        trains.append(Train(shown, onsets_s[order], polarities, name, told_apart=told_apart))
    return trains


def _paired(events: dict[str, np.ndarray]) -> dict[str, list[np.ndarray]]:
    """Any two kinds are the polarities; among more, those that follow each other directly.

    Kinds that name different ears, levels or tones never are.
    """
    everything_s = np.unique(np.concatenate(list(events.values())))
    places = {name: np.searchsorted(everything_s, s) for name, s in events.items()}
    groups = {name: [onsets_s] for name, onsets_s in events.items()}
    for a, b in combinations(events, 2):
        if a in groups and b in groups and labels.labels_in(a) == labels.labels_in(b):
            follows = np.isin(places[a] + 1, places[b]).mean() > 0.9
            returns = np.isin(places[b] + 1, places[a]).mean() > 0.8
            if len(events) == 2 or (follows and returns):
                stated = any(labels.labels_in(a).values())
                name = a if stated else f"{a} and {b.removeprefix('trigger ')}"
                groups[name] = groups.pop(a) + groups.pop(b)
    return groups
