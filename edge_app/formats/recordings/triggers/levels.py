"""A trigger channel as runs of one level, whether it holds codes or a sampled voltage."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from edge_app.formats import limits
from edge_app.formats.recordings.source import Signal, Source
from wavefive_errors import InputError

MOST_EVENTS = 10 * limits.MOST_SWEEPS
# Of the usual pulse. Resampling rings at up to 0.22 of it.
_FOOT, _LOWEST_PULSE = 0.25, 0.35
_ANOTHER_HEIGHT = 1.3
_CHUNK_S = 0.25
_LONGEST_CARRY = 4096

_Blocks = Callable[[], Iterator[np.ndarray]]


@dataclass(frozen=True)
class Runs:
    """Each run lasts from its start, in samples, to the next one's. The last ends at `end`."""

    starts: np.ndarray
    codes: np.ndarray
    end: int

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.end)


def runs_of(source: Source, signal: Signal) -> Runs:
    def blocks() -> Iterator[np.ndarray]:
        return (np.nan_to_num(c, posinf=0, neginf=0) for c in source.counts(signal))

    # The upper bits of BioSemi's Status channel are the amplifier's own flags.
    is_status = source.is_bdf and signal.label.lower() == "status"
    exact = _exact_runs((c & 0xFFFF for c in blocks()) if is_status else blocks())
    if exact is not None:
        values, which = np.unique(exact.codes, return_inverse=True)
        sizes = values if is_status else signal.scaled(values)
        names = np.rint(sizes.clip(-1e9, 1e9)).astype(np.int64)
        is_voltage = signal.unit.lower().endswith("v") and not is_status
        passing = _passing(exact)
        # Bits that arrive a sample apart pass through another code now and then, not every time.
        sloped = passing.mean() > 0.3 or (is_voltage and _has_slopes(exact))
        if len(set(names)) == len(names) and not sloped:
            lone = passing & (names[which] != 0) & ~np.roll(passing, -1)
            codes = np.where(lone, np.roll(names[which], -1), names[which])
            return _joined(exact.starts, codes, exact.end)
    return _pulse_runs(lambda: map(signal.scaled, blocks()), signal.sample_rate_hz)


def check_events(count: int) -> None:
    if count > MOST_EVENTS:
        raise InputError(f"It is over the limit of {MOST_EVENTS:,} events. Split the file.")


def _exact_runs(blocks: Iterator[np.ndarray]) -> Runs | None:
    """None if it changes too often to hold codes."""
    starts, codes, done, changes, before = [], [], 0, 0, np.nan
    for counts in blocks:
        at = np.flatnonzero(np.diff(counts, prepend=before))
        starts.append(done + at)
        codes.append(counts[at])
        done, changes, before = done + len(counts), changes + len(at), counts[-1]
        if changes > min(0.6 * done + 1000, 2 * MOST_EVENTS):
            return None
    return Runs(np.concatenate(starts), np.concatenate(codes), done)


def _passing(runs: Runs) -> np.ndarray:
    """The single samples on the way from one level to another."""
    passing = (runs.lengths == 1) & (np.roll(runs.codes, 1) != np.roll(runs.codes, -1))
    passing[[0, -1]] = False
    return passing


def _has_slopes(runs: Runs) -> bool:
    """Whether it flickers or ramps between levels, as a voltage does and a code does not."""
    values = np.unique(runs.codes).astype(float)
    return bool(_passing(runs).any() or np.diff(values).min(initial=np.inf) < np.ptp(values) / 32)


def _joined(starts: np.ndarray, codes: np.ndarray, end: int) -> Runs:
    """Without the empty runs, and with neighbours of one code as one."""
    filled = np.diff(starts, append=end) > 0
    starts, codes = starts[filled], codes[filled]
    changed = np.diff(codes, prepend=np.nan) != 0
    return Runs(starts[changed], codes[changed], end)


def _pulse_runs(blocks: _Blocks, rate_hz: float) -> Runs:
    """0 at the commonest level. Each pulse starts and ends at half of its own height."""
    base, swing, end = _base_and_swing(blocks, rate_hz)
    found: list[tuple[int, int, float]] = []
    carried, done = np.zeros(0), 0
    for values in blocks() if swing else ():
        first, done = done - len(carried), done + len(values)
        values, carried = np.concatenate([carried, values - base]), np.zeros(0)
        signs = np.sign(values) * (np.abs(values) > _FOOT * swing)
        edges = np.flatnonzero(np.diff(signs, prepend=np.nan, append=np.nan))
        tops = np.maximum.reduceat(np.abs(values), edges[:-1])
        if signs[-1] and done < end and len(values) - edges[-2] < _LONGEST_CARRY:
            carried, tops[-1] = values[edges[-2] :], 0
        for k in np.flatnonzero(tops > _LOWEST_PULSE * swing).tolist():
            start = edges[k]
            high = np.flatnonzero(np.abs(values[start : edges[k + 1]]) >= tops[k] / 2)
            at = first + start + high
            found.append((at[0], at[-1] + 1, tops[k] * signs[start]))
        check_events(len(found))
    pulses = np.array(found).reshape(-1, 3)
    codes = np.column_stack([_codes_by_height(pulses[:, 2]), np.zeros(len(pulses), int)])
    return _joined(np.append(0, pulses[:, :2]).astype(int), np.append(0, codes), end)


def _base_and_swing(blocks: _Blocks, rate_hz: float) -> tuple[float, float, int]:
    """The swing is that of the usual pulse, so that one large spike hides none. 0 for noise."""
    lows, highs, some, end = [], [], np.zeros(0), 0
    steps = []
    for values in blocks():
        chunks = np.arange(0, len(values), max(int(min(_CHUNK_S * rate_hz, len(values))), 16))
        lows.append(np.minimum.reduceat(values, chunks))
        highs.append(np.maximum.reduceat(values, chunks))
        steps.append(np.median(np.abs(np.diff(values, prepend=values[0]))))
        some = np.concatenate(
            [some[:: 1 + (len(some) > 50_000)], values[:: 1 + len(values) // 4001]]
        )
        end += len(values)
    # The middle of the narrowest third: a median could fall on an edge of a square wave.
    some, third = np.sort(some), max(len(some) // 3, 1)
    base = some[np.argmin(some[third - 1 :] - some[: len(some) - third + 1]) + third // 2]
    reach = np.maximum(np.concatenate(highs) - base, base - np.concatenate(lows))
    reach = reach[reach > max(8 * float(np.median(steps)), reach.max() / 1000)]
    if not len(reach):
        return float(base), 0.0, end
    # A few chunks may hold a spike or a start code, and most may be a pause.
    return float(base), float(np.sort(reach)[-min(3, (len(reach) + 1) // 2)]), end


def _codes_by_height(heights: np.ndarray) -> np.ndarray:
    """1 for the lowest kind of pulse, 2 for the next; negative for those that go down."""
    sizes = np.sort(np.abs(heights))
    steps = sizes[1:][sizes[1:] > _ANOTHER_HEIGHT * sizes[:-1]]
    return (np.searchsorted(steps, np.abs(heights), "right") + 1) * np.sign(heights).astype(int)
