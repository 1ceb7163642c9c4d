"""Finds the stimuli of a continuous recording, in a trigger channel or in its annotations."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_app.formats import limits
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.edf import EdfFile, Signal
from wavefive_errors import InputError

LABEL = re.compile(r"status|trig|trg|\bsti(m|\b|\d)|ttl|event|mark|sync", re.IGNORECASE)
# Anything rarer is a comment, which may hold a name, or the start or end of a run.
_FEWEST = 10
_MOST_CODES = 32
_MOST_EVENTS = 10 * limits.MOST_SWEEPS
_BOUNCE_S = 0.002
_SIGNS = {"condensation": 1, "cond": 1, "rarefaction": -1, "rare": -1, "rar": -1}


@dataclass(frozen=True)
class Train:
    """The stimuli that are averaged together. `name` is empty where there is only one train."""

    name: str
    onsets_s: np.ndarray
    polarities: np.ndarray
    described: str = ""


class _Events:
    """Onsets by code or text, kept within the limits as they come."""

    def __init__(self) -> None:
        self.onsets_s: dict[str, array[float]] = {}
        self._total = 0

    def add(self, name: str, onset_s: float) -> None:
        onsets_s = self.onsets_s.setdefault(name, array("d"))
        onsets_s.append(onset_s)
        self._total += 1
        limits.check_sweeps(len(onsets_s))
        if self._total > _MOST_EVENTS or len(self.onsets_s) > limits.MOST_SWEEPS:
            raise InputError(
                f"It is over the limit of {_MOST_EVENTS:,} events, or {limits.MOST_SWEEPS:,} "
                "kinds of them. Split the file."
            )

    def frequent(self) -> dict[str, np.ndarray]:
        return {name: np.unique(s) for name, s in self.onsets_s.items() if len(s) >= _FEWEST}


def trigger_signals(edf: EdfFile, hints: Hints) -> list[Signal]:
    if hints.trigger:
        return [s for s in edf.signals if s.label.casefold() == hints.trigger.strip().casefold()]
    return [signal for signal in edf.signals if LABEL.search(signal.label)]


def find_trains(edf: EdfFile, hints: Hints, notes: list[str]) -> list[Train]:
    """Empty if the recording has no stimuli."""
    pulsed = {s.label: e for s in trigger_signals(edf, hints) if (e := _in_signal(edf, s))}
    if len(pulsed) > 1:
        raise InputError(f"Triggers are on {' and '.join(pulsed)}. Choose one with --trigger.")
    if pulsed and edf.may_have_gaps:
        # Going through them finds any gap.
        sum(1 for _ in edf.annotations())
    events = next(iter(pulsed.values())) if pulsed else _in_annotations(edf, hints.trigger)
    trains = _merged_polarities(events, hints)
    if len(trains) > 1:
        notes.append(
            f"Each of its {len(trains)} kinds of trigger was averaged by itself."
            + " If they are the two polarities, give --alternating." * (len(trains) == 2)
        )
    return trains


def _in_annotations(edf: EdfFile, wanted: str | None) -> dict[str, np.ndarray]:
    """With `wanted`, those that start with it; a running number after it is passed over."""
    events, start = _Events(), (wanted or "").strip().casefold()
    for onset_s, text in edf.annotations():
        if text.casefold().startswith(start):
            events.add(text[:200], onset_s)
    frequent = events.frequent()
    if exact := {text: s for text, s in frequent.items() if text.casefold() == start}:
        return exact
    if wanted and not frequent and len(events.onsets_s) >= _FEWEST:
        return {wanted: np.unique(np.concatenate(list(events.onsets_s.values())))}
    return frequent


def _in_signal(edf: EdfFile, signal: Signal) -> dict[str, np.ndarray]:
    events, done, before, last_s = _Events(), 0, 0, -1.0
    for codes in _codes(edf, signal):
        # A pulse that is under way at the first sample has no known onset.
        changes = np.diff(codes, prepend=before if done else codes[0]) != 0
        for at in np.flatnonzero(changes & (codes != 0)).tolist():
            onset_s = (done + at) / signal.sample_rate_hz
            if onset_s - last_s >= _BOUNCE_S:
                events.add(f"trigger {codes[at]}", last_s := onset_s)
        done, before = done + len(codes), codes[-1]
    return events.frequent()


def _codes(edf: EdfFile, signal: Signal) -> Iterator[np.ndarray]:
    """Each sample's code, 0 at rest. A sampled voltage has +1 or -1 beyond half its swing."""
    # The upper bits of BioSemi's Status channel are the amplifier's own flags.
    is_status = edf.is_bdf and signal.label.lower() == "status"

    def blocks() -> Iterator[np.ndarray]:
        return (counts & 0xFFFF if is_status else counts for counts in edf.counts(signal))

    seen, medians, low, high = Counter[int](), [], np.inf, -np.inf
    for counts in blocks():
        low, high = min(low, counts.min()), max(high, counts.max())
        medians.append(np.median(counts[:: 1 + len(counts) // 4001 * 2]))
        if len(seen) <= _MOST_CODES:
            values, times = np.unique(counts, return_counts=True)
            seen.update(dict(zip(values.tolist(), times.tolist(), strict=True)))
    if low == high:
        return
    if len(seen) <= _MOST_CODES:
        values = np.array(sorted(seen))
        sizes = values if is_status else signal.scaled(values)
        # At rest it is 0, or whatever it is most of the time.
        shares = np.array([seen[value] for value in values]) / seen.total()
        zero = np.abs(sizes).argmin()
        rest = zero if shares[zero] > 0.1 else shares.argmax()
        names = np.rint(sizes - sizes[rest]).astype(np.int64)
        sampled = signal.unit.lower().endswith("v") and not is_status
        sloped = (_slopes(counts, values[rest]) for counts in blocks())
        if len(set(names)) == len(names) and not (sampled and any(sloped)):
            yield from (names[np.searchsorted(values, counts)] for counts in blocks())
            return
    middle = float(np.median(medians))
    half_swing = max(high - middle, middle - low) / 2
    for counts in blocks():
        yield (counts > middle + half_swing).astype(np.int8) - (counts < middle - half_swing)


def _slopes(counts: np.ndarray, rest: int) -> bool:
    """Whether a pulse changes on its way, as a voltage does and a code does not."""
    active = counts != rest
    return bool((active[1:] & active[:-1] & (np.diff(counts) != 0)).any())


def _merged_polarities(events: dict[str, np.ndarray], hints: Hints) -> list[Train]:
    """Triggers +n and -n, or named condensation and rarefaction, are one stimulus."""
    groups: dict[str, list[np.ndarray]] = {}
    for name, onsets_s in events.items():
        words = [word for word in re.split(r"[\s_/]+", name) if word.lower() not in _SIGNS]
        stem = name if len(words) == len(re.split(r"[\s_/]+", name)) else " ".join(words)
        groups.setdefault(stem.replace("trigger -", "trigger "), []).append(onsets_s)
    if hints.alternating and len(groups) == len(events) == 2:
        groups = {"": list(events.values())}
    trains = []
    for name, parts in groups.items():
        onsets_s = np.concatenate(parts)
        limits.check_sweeps(len(onsets_s))
        order = np.argsort(onsets_s)
        if len(parts) == 2:
            polarities = np.where(order < len(parts[0]), 1, -1)
        else:
            polarities = np.resize([1, -1] if hints.alternating else [1], len(order))
        trains.append(Train(name if len(groups) > 1 else "", onsets_s[order], polarities, name))
    return trains
