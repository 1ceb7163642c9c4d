"""Which signals of a recording are averaged: as they are, or one less another."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from edge_app.formats import electrodes, units
from edge_app.formats.hints import Hints
from edge_app.formats.recordings.source import Signal, Source, listing
from edge_app.formats.recordings.triggers import trains
from wavefive_errors import InputError

# A channel that listens to the stimulus would always show a "response".
_NO_EEG = re.compile(r"aud|mic|sound|loop|erg|aux|e[ckmo]g|resp(?!on)|temp|gsr", re.IGNORECASE)
_MOST_TO_MEASURE = 8


@dataclass(frozen=True)
class Lead:
    """The sum of its `parts`: each a signal, and the µV that one of its units adds."""

    label: str
    parts: tuple[tuple[Signal, float], ...]

    @property
    def sample_rate_hz(self) -> float:
        return self.parts[0][0].sample_rate_hz

    def blocks(self, source: Source) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """µV, and which of those samples are clipped or no number."""
        for blocks in zip(*(source.counts(signal) for signal, _ in self.parts), strict=True):
            uv, clipped = np.zeros(len(blocks[0])), np.zeros(len(blocks[0]), bool)
            for (signal, uv_per), counts in zip(self.parts, blocks, strict=True):
                # Many writers set the range from the data, so one sample at its end is no clipping.
                railed = (counts <= signal.digital[0]) | (counts >= signal.digital[1])
                clipped |= railed & np.roll(railed, 1)
                uv += signal.scaled(counts) * uv_per
            # The filter would never forget one.
            wild = ~(np.abs(uv) < 1e12)
            yield np.where(wild, 0, uv), clipped | wild


def leads_of(source: Source, hints: Hints, notes: list[str]) -> list[Lead]:
    if hints.channel:
        leads = [_asked_for(source, label.strip()) for label in dict.fromkeys(hints.channel)]
    else:
        leads = [Lead(s.label, ((s, 1.0),)) for s in _electrodes(source, hints, notes)]
    signals = list(dict.fromkeys(signal for lead in leads for signal, _ in lead.parts))
    uv_per = _uv_per(source, signals, hints, notes)
    return [
        replace(lead, parts=tuple((s, sign * uv_per[s.unit]) for s, sign in lead.parts))
        for lead in leads
    ]


def difference_to_try(source: Source, hints: Hints) -> str | None:
    """For `--channel`, where the signals are named like single electrodes."""
    likely = [signal.label for signal in _likely(source, hints)]
    labels = [label for label in likely if not electrodes.is_pair(label)]
    halves = [electrodes.bare(label).partition("-") for label in likely]
    if not labels and len({reference for _, _, reference in halves}) == 1:
        shared = [electrode for electrode, _, _ in halves]
        labels = shared if any(map(electrodes.is_vertex, shared)) else []
    if len(labels) < 2:
        return None
    vertex = next(filter(electrodes.is_vertex, labels), labels[0])
    others = [label for label in labels if label != vertex] or labels
    return f"{vertex}-{next(filter(electrodes.is_low, others), others[0])}"


def _asked_for(source: Source, label: str) -> Lead:
    if signal := _signal(source, label):
        return Lead(signal.label, ((signal, 1.0),))
    for dash in islice(re.finditer("[-−–]", label), 20):
        first, second = label[: dash.start()].strip(), label[dash.end() :].strip()
        plus, minus = _two_signals(source, first, second)
        if plus and minus:
            if plus == minus or plus.sample_rate_hz != minus.sample_rate_hz:
                raise InputError(
                    f"--channel {label} needs two different signals of one sample rate. "
                    + listing(source)
                )
            return Lead(f"{first}-{second}", ((plus, 1.0), (minus, -1.0)))
        if turned := _signal(source, f"{second}-{first}"):
            return Lead(f"{first}-{second}", ((turned, -1.0),))
    raise InputError(f"There is no signal {label!r} for --channel. {listing(source)}")


def _two_signals(source: Source, first: str, second: str) -> tuple[Signal | None, Signal | None]:
    """`Cz` and `M2` may also stand for `Cz-Fpz` and `M2-Fpz`, whose reference cancels."""
    plus, minus = _signal(source, first), _signal(source, second)
    if plus and minus:
        return plus, minus
    bare = {electrodes.bare(signal.label).casefold(): signal for signal in source.signals}
    for label, signal in bare.items():
        electrode, _, reference = label.partition("-")
        if electrode == first.casefold() and (
            other := bare.get(f"{second.casefold()}-{reference}")
        ):
            return signal, other
    return None, None


def _signal(source: Source, label: str) -> Signal | None:
    """By its whole label, or else as `Cz` for the only `EEG Cz-Ref`."""
    wanted = label.casefold()
    if exact := [s for s in source.signals if s.label.casefold() == wanted]:
        return exact[-1]
    bare = [s for s in source.signals if electrodes.bare(s.label).casefold() == wanted]
    return bare[0] if len(bare) == 1 else None


def _others(source: Source, hints: Hints) -> list[Signal]:
    pulsed = set(trains.trigger_signals(source, hints))
    return [s for s in source.signals if s not in pulsed and not trains.LABEL.search(s.label)]


def _likely(source: Source, hints: Hints) -> list[Signal]:
    likely = [signal for signal in _others(source, hints) if not _NO_EEG.search(signal.label)]
    likely = [signal for signal in likely if units.amplitude_unit_in(signal.unit)] or likely
    fastest_hz = max((signal.sample_rate_hz for signal in likely), default=0)
    return [signal for signal in likely if signal.sample_rate_hz >= min(fastest_hz, 2000)]


def _electrodes(source: Source, hints: Hints, notes: list[str]) -> list[Signal]:
    if not (chosen := _likely(source, hints)):
        raise InputError(f"No signal looks like EEG. Choose one with --channel. {listing(source)}")
    taken = set(chosen)
    if left_out := [signal.label for signal in _others(source, hints) if signal not in taken]:
        notes.append(f"Not taken for EEG: {', '.join(left_out)}. --channel chooses the signals.")
    return chosen


def _uv_per(
    source: Source, signals: list[Signal], hints: Hints, notes: list[str]
) -> dict[str, float]:
    """By the unit as the header writes it."""
    uv_per = {}
    for written in dict.fromkeys(signal.unit for signal in signals):
        alike = [signal for signal in signals if signal.unit == written]
        if (stated := units.amplitude_unit_in(written) or hints.unit) is None:
            raise InputError(f"The signal {alike[0].label} states no unit of voltage. Give --unit.")
        # Steps from sample to sample leave out an electrode's offset and drift.
        starts = (s.scaled(next(source.counts(s))) for s in alike[:_MOST_TO_MEASURE])
        size = units.spread(
            [np.nan_to_num(np.diff(values, prepend=values[0])) for values in starts]
        )
        unit = units.unit_of_sweeps(stated, size, hints.unit, notes)
        uv_per[written] = units.UV_PER[unit] * (-1 if hints.invert else 1)
    return uv_per
