"""Filters a continuous signal into a ring, and cuts sweeps from it at sub-sample onsets."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge_app.dsp.filter import Band, StreamingFilter

# A block of a second is then filtered and cut in one piece.
_RING_S = 4.0
# How long the filter takes to forget the values that stand in for lost frames.
_GAP_GUARD_MS = 2.0
_GAP, _CLIPPED = 1, 2


class Trigger(NamedTuple):
    """A stimulus. One with a `doubt` is rejected for that reason."""

    sample: float
    polarity: int = 1
    doubt: str | None = None


@dataclass(frozen=True)
class Sweeps:
    """`uv` is sweeps × channels × samples. `reasons` is "" for each sweep that may be used.

    `tested_uv` is the same sweeps for the detector, where they differ: longer, or with everything
    periodic in the mains taken out. A sweep for which that could not be done is all zeros there.
    """

    uv: np.ndarray
    polarities: np.ndarray
    reasons: np.ndarray
    tested_uv: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.uv)

    def __getitem__(self, which: slice | np.ndarray) -> "Sweeps":
        tested_uv = None if self.tested_uv is None else self.tested_uv[which]
        return Sweeps(self.uv[which], self.polarities[which], self.reasons[which], tested_uv)


def epoch_time_ms(span_ms: tuple[float, float], sample_rate_hz: float) -> np.ndarray:
    """The grid of a sweep: it has a sample at 0 ms, and covers the span."""
    first, last = np.multiply(span_ms, sample_rate_hz / 1000)
    return np.arange(np.floor(first), np.ceil(last) + 1) * 1000 / sample_rate_hz


class SweepCutter:
    """Gives the same sweeps however the signal is divided into blocks.

    With a `comb` from `mains.hum_comb`, it also gives each sweep without its hum. With `tested_ms`,
    a grid that holds `time_ms`, it also gives each sweep on that.
    """

    def __init__(
        self,
        *,
        channels: int,
        sample_rate_hz: float,
        time_ms: np.ndarray,
        band: Band,
        comb: Sequence[tuple[float, float]] = (),
        tested_ms: np.ndarray | None = None,
    ) -> None:
        self._filter = StreamingFilter(band, sample_rate_hz)
        self._time_ms = time_ms if tested_ms is None else tested_ms
        first = int(np.abs(self._time_ms - time_ms[0]).argmin())
        self._shown = slice(first, first + len(time_ms))
        self._per_ms = sample_rate_hz / 1000
        self._comb = comb
        self._size = 1 << int(_RING_S * sample_rate_hz).bit_length()
        # The first samples are repeated at the end, so that four neighbours never wrap round.
        self._uv = np.zeros((channels, self._size + 3))
        self._flaws = np.zeros(self._size, np.uint8)
        self._written = 0
        self._waiting: deque[Trigger] = deque()

    def feed(
        self,
        uv: np.ndarray,
        triggers: Sequence[Trigger],
        *,
        valid: np.ndarray | None = None,
        clipped: np.ndarray | None = None,
        true_rate_hz: float | None = None,
    ) -> Iterator[Sweeps]:
        """Take the next channels × samples, and yield the sweeps that are now whole.

        Triggers count samples from the first block, come in order, and may be up to a second late.
        """
        if true_rate_hz:
            self._per_ms = true_rate_hz / 1000
        self._waiting.extend(triggers)
        flaws = np.zeros(uv.shape[1], np.uint8)
        if clipped is not None:
            flaws[clipped] = _CLIPPED
        if valid is not None:
            flaws[~valid] = _GAP
        for start in range(0, len(flaws), self._size // 4):
            part = slice(start, start + self._size // 4)
            self._write(self._filter.apply(uv[:, part]), flaws[part])
            latest = self._written - self._time_ms[-1] * self._per_ms - 3
            whole = []
            while self._waiting and self._waiting[0].sample < latest:
                whole.append(self._waiting.popleft())
            if whole:
                yield self._cut(whole)

    def _write(self, uv: np.ndarray, flaws: np.ndarray) -> None:
        at = self._written % self._size
        fits = min(len(flaws), self._size - at)
        for ring, values in ((self._uv, uv), (self._flaws, flaws)):
            ring[..., at : at + fits] = values[..., :fits]
            ring[..., : len(flaws) - fits] = values[..., fits:]
        self._uv[:, self._size :] = self._uv[:, :3]
        self._written += len(flaws)

    def _cut(self, triggers: list[Trigger]) -> Sweeps:
        onsets = np.array([trigger.sample for trigger in triggers])
        positions = onsets[:, None] + self._time_ms * self._per_ms
        uv = self._at(positions)
        flaws = self._flaws_in(positions)
        tested_uv = self._dehummed(uv, positions) if self._comb else uv
        reasons = [
            "gap" if flaw & _GAP else trigger.doubt or ("clipped" if flaw else "")
            for trigger, flaw in zip(triggers, flaws.tolist(), strict=True)
        ]
        polarities = np.array([trigger.polarity for trigger in triggers])
        return Sweeps(uv[..., self._shown], polarities, np.array(reasons, object), tested_uv)

    def _dehummed(self, uv: np.ndarray, positions: np.ndarray) -> np.ndarray:
        whole = np.ones(len(uv), bool)
        for delay_ms, factor in self._comb:
            earlier = positions - delay_ms * self._per_ms
            uv = uv + factor * self._at(earlier)
            whole &= self._flaws_in(earlier) == 0
        return uv * whole[:, None, None]

    def _flaws_in(self, positions: np.ndarray) -> np.ndarray:
        guard = round(_GAP_GUARD_MS * self._per_ms)
        firsts = np.floor(positions[:, 0]).astype(int)
        length = int(positions[0, -1] - positions[0, 0]) + 4
        samples = firsts[:, None] + np.arange(-guard, length)
        flaws = np.bitwise_or.reduce(self._flaws.take(samples & (self._size - 1)), axis=1)
        flaws[firsts < max(1, self._written - self._size + guard)] = _GAP
        return flaws

    def _at(self, positions: np.ndarray) -> np.ndarray:
        """Cubic Lagrange interpolation, which leaves whole samples as they are."""
        whole = np.floor(positions)
        x = positions - whole
        bend = x * (x - 1) / 6
        before, after = bend * (2 - x), bend * (1 + x)
        weights = (before, 1 - x + after - 2 * before, x + before - 2 * after, after)
        first = (whole.astype(np.intp) - 1) & (self._size - 1)
        uv = np.zeros((len(self._uv), *positions.shape))
        for offset, weight in enumerate(weights):
            for total_uv, ring_uv in zip(uv, self._uv, strict=True):
                total_uv += weight * ring_uv[offset:].take(first)
        return uv.transpose(1, 0, 2)
