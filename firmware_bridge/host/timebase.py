"""Numbers the frames that were read by the ADC's own sample count, so that lost ones show."""

import numpy as np

# A timestamp that is late and catches up within this many frames was a slow interrupt.
# One that stays late marks interrupts that the kernel never served, and so never numbered.
_LOOK_AHEAD = 3


class Timebase:
    def __init__(self, nominal_rate_hz: float) -> None:
        self.period_ns = 1e9 / nominal_rate_hz
        self._held: np.ndarray | None = None
        self._first_ns = 0
        self._last_ns = 0
        self._last_seqno = 0
        self._last_sample = -1

    def place(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frames, their sample numbers, and whether each was read before the next replaced it.

        The last few frames are held back until the next call.
        """
        if self._held is None:
            self._begin(frames)
        else:
            frames = np.concatenate([self._held, frames])
        seqno = frames["seqno"].astype(np.int64)
        numbered = np.cumsum(np.diff(seqno, prepend=self._last_seqno) % 2**32)
        late_ns = frames["ready_ns"] - self._last_ns - numbered * self.period_ns
        count = len(frames) - _LOOK_AHEAD
        lasting_ns = np.min([late_ns[k : k + count] for k in range(_LOOK_AHEAD + 1)], axis=0)
        unnumbered = np.round(np.diff(lasting_ns, prepend=0) / self.period_ns).clip(0)
        samples = self._last_sample + numbered[:count] + np.cumsum(unnumbered).astype(np.int64)

        frames, self._held = frames[:count], frames[count:]
        ready_ns = frames["ready_ns"] - np.round(late_ns[:count] - lasting_ns).astype(np.int64)
        in_time = frames["read_ns"] - ready_ns < self.period_ns
        self._last_ns, self._last_seqno = int(ready_ns[-1]), int(seqno[count - 1])
        self._last_sample = int(samples[-1])
        self.period_ns = (self._last_ns - self._first_ns) / self._last_sample
        return frames, samples, in_time

    def sample_at(self, time_ns: int) -> float:
        return self._last_sample + (time_ns - self._last_ns) / self.period_ns

    def _begin(self, frames: np.ndarray) -> None:
        edges = np.diff(frames["seqno"]).clip(1)
        periods_ns = np.diff(frames["ready_ns"]) / edges
        # A mean, since stamps may be whole µs, but of no step that hides a gap.
        usual_ns = np.sort(periods_ns)[len(periods_ns) // 3]
        self.period_ns = float(periods_ns[np.abs(periods_ns - usual_ns) <= 0.05 * usual_ns].mean())
        self._first_ns = int(frames["ready_ns"][0])
        self._last_ns = self._first_ns - round(self.period_ns)
        self._last_seqno = int(frames["seqno"][0]) - 1
