"""Which changes of a trigger channel are stimuli: pulses from a level of rest, or held codes."""

from dataclasses import dataclass, field

import numpy as np

from edge_app.formats.hints import Hints
from edge_app.formats.recordings.triggers.levels import Runs
from wavefive_errors import InputError

# Anything rarer is a comment, which may hold a name, or the start or end of a run.
FEWEST = 10
_BOUNCE_S = 0.002


@dataclass(frozen=True)
class Edges:
    """`how` says, for the user, which edge was taken.

    `ends` is set for pulses that last as long as their rests: those may be stimuli too.
    """

    samples: np.ndarray
    codes: np.ndarray
    how: str
    notes: list[str] = field(default_factory=list)
    ends: np.ndarray | None = None


def edges_of(runs: Runs, rate_hz: float, hints: Hints) -> Edges:
    notes: list[str] = []
    rest = _rest(runs, hints, notes)
    # Whatever is under way at the first sample has no known onset.
    at = np.flatnonzero(runs.codes[1:] != rest) + 1
    if rest is None and hints.edge != "both":
        at = at[runs.codes[at] != 0]
    at = _without_bounces(runs, at, rest, _BOUNCE_S * rate_hz)
    samples, codes = runs.starts[at], runs.codes[at] - (rest or 0)
    if rest is None:
        return Edges(samples, codes, "at each change of a held code", notes)
    samples, codes = _without_rebounds(samples, codes)
    ways = " and ".join(w for w, s in (("rising", 1), ("falling", -1)) if s in np.sign(codes))
    width_ms = 1000 * np.median(runs.lengths[at]) / rate_hz if len(at) else 0
    if hints.edge and ways and hints.edge not in ways:
        samples, ways = samples + runs.lengths[np.searchsorted(runs.starts, samples)], hints.edge
    how = f"at the {ways} edge of pulses of {width_ms:.2g} ms"
    how += f", with codes counted from its rest at {rest}" * bool(rest)
    rests = np.flatnonzero(runs.codes[1:] == rest) + 1
    square = min(len(at), len(rests)) >= FEWEST and _alike(runs.lengths[at], runs.lengths[rests])
    return Edges(samples, codes, how, notes, runs.starts[rests] if square else None)


def _rest(runs: Runs, hints: Hints, notes: list[str]) -> int | None:
    """The level between pulses. None where each code is held until the next."""
    values, counts = np.unique(runs.codes, return_counts=True)
    if hints.edge == "both":
        return None
    if len(runs.codes) < 2 * FEWEST - 2:
        return int(values[np.argmax([runs.lengths[runs.codes == v].sum() for v in values])])
    # Rest comes back after every pulse, so it is about every second run.
    often = values[counts > 0.4 * len(runs.codes)].tolist()
    if len(often) == 2:
        return _rest_of_two(runs, often, hints, notes)
    if not often:
        return None
    [rest] = often
    lengths = [runs.lengths[(runs.codes == rest) == side] for side in (True, False)]
    return None if rest and _alike(*lengths) else int(rest)


def _rest_of_two(runs: Runs, levels: list[int], hints: Hints, notes: list[str]) -> int | None:
    """A short dip and a wide pulse look the same. But only the rest pauses, or is jittered."""
    if hints.edge:
        return levels[hints.edge == "falling"]
    whole = [runs.lengths[1:-1][runs.codes[1:-1] == level] for level in levels]
    usual = [float(np.median(lengths)) for lengths in whole]
    alike = _alike(*whole)
    uneven = list(map(_count_uneven, whole))
    pauses = [int(np.sum(runs.lengths[runs.codes == v] > 1.2 * sum(usual))) for v in levels]
    if max(uneven) > 3 * min(uneven) + FEWEST:
        return levels[int(np.argmax(uneven))]
    if alike and 0 not in levels and max(map(abs, levels)) < 128:
        return None
    toggles = "If each change is a stimulus, give --edge both."
    if alike and hints.alternating:
        raise InputError(
            "The trigger is high as long as it is low, so one edge may mark one polarity only. "
            f"{toggles} Otherwise give --edge rising or --edge falling."
        )
    notes += [f"The trigger is high as long as it is low. {toggles}"] * alike
    if pauses[0] != pauses[1]:
        return levels[int(np.argmax(pauses))]
    if min(usual) < sum(usual) / 3:
        return levels[int(np.argmax(usual))]
    raise InputError(
        "The trigger never rests, so either edge may be the stimulus. "
        "Give --edge rising, --edge falling or --edge both."
    )


def _count_uneven(lengths: np.ndarray) -> int:
    """Those of neither usual length: on a slow clock, a steady pulse or rest has two."""
    for _ in range(2):
        if len(lengths):
            lengths = lengths[np.abs(lengths - np.percentile(lengths, 50, method="lower")) > 2]
    return len(lengths)


def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether two kinds of run last equally long, as far as their scatter lets one tell."""
    scatter = min(float(np.ptp(np.percentile(lengths, [25, 75]))) for lengths in (a, b))
    return bool(abs(np.median(a) - np.median(b)) <= 1 + scatter + 0.03 * np.median(a))


def _without_bounces(runs: Runs, at: np.ndarray, rest: int | None, bounce: float) -> np.ndarray:
    """A contact may bounce as the pulse starts, and as it ends."""
    if rest is not None and len(at):
        lengths = runs.lengths
        rested = np.where(runs.codes[at - 1] == rest, lengths[at - 1], np.inf)
        if np.percentile(rested, 75, method="lower") > 2 * bounce:
            at = at[(rested >= bounce) | (at == 1)]
    kept, last = [], -np.inf
    for place, start in zip(at.tolist(), runs.starts[at].tolist(), strict=True):
        if start - last >= bounce:
            kept.append(place)
            last = start
    return np.array(kept, int)


def _without_rebounds(samples: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Through a capacitor, a pulse's end is a spike the other way, and no second polarity."""
    signs, gaps = np.sign(codes), np.diff(samples)
    if len(gaps) < FEWEST or np.mean(signs[1:] != signs[:-1]) < 0.9:
        return samples, codes
    after_up, after_down = (np.median(gaps[signs[:-1] == sign]) for sign in (1, -1))
    if min(after_up, after_down) > 0.6 * max(after_up, after_down):
        return samples, codes
    leading = signs == (1 if after_up < after_down else -1)
    return samples[leading], codes[leading]
