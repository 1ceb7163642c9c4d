"""A sound card with its own clock and a queue that can run dry."""

import numpy as np

from firmware_bridge.board.ports import BUFFER_FRAMES, Write
from firmware_bridge.sim.hardware.chip import CHUNK_S, Chip
from firmware_bridge.sim.hardware.clock import VirtualClock
from firmware_bridge.sim.scene import Scene
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import FULL_SCALE

_FILTER_DELAY_FRAMES = 20
_POSITION_JITTER_NS = 15_000
_STARVED_AFTER_S = (1.5, 4.0)


class SoundCard:
    """With `starves`, it now and then takes no data until its queue has run out.

    Its sound comes `late_ms` after the position that it reports.
    """

    def __init__(
        self,
        clock: VirtualClock,
        chip: Chip,
        scene: Scene,
        *,
        clock_error: float,
        starves: bool,
        late_ms: float = 0.0,
    ) -> None:
        self._clock, self._chip, self._scene = clock, chip, scene
        self._ns_per_frame = 1e9 / AUDIO_RATE_HZ / (1 + clock_error)
        self._starves = starves
        self.late_ms = late_ms
        self._run = -1
        self._start_ns = 0
        self._written = 0
        self._starved_from = np.inf

    def set_volume(self) -> None:
        """It has no mixer."""

    def write(self, period: bytes) -> Write:
        samples = np.frombuffer(period, "<i4").reshape(-1, 2) / FULL_SCALE
        if not self._written:
            self._begin()
        elif self._played() > self._written:
            self.stop()
            return Write.UNDERRUN
        if self._written - self._played() + len(samples) > BUFFER_FRAMES:
            return Write.FULL
        if self._written > self._starved_from:
            return Write.FULL
        self._scene.play(samples, self.leaves_dac_ns(self._written))
        self._written += len(samples)
        return Write.DONE

    def position(self) -> tuple[int, int]:
        played = min(self._played(), self._written)
        jitter_ns = self._rng.normal(0, _POSITION_JITTER_NS)
        return self._written - played, self._start_ns + round(
            played * self._ns_per_frame + jitter_ns
        )

    def stop(self) -> None:
        self._written = 0

    @property
    def played_ns(self) -> float:
        """How long the present stream has sounded."""
        return min(self._played(), self._written) * self._ns_per_frame

    def leaves_dac_ns(self, frame: float) -> float:
        """The truth about a frame of this stream, counted from the chip's first conversion."""
        since_start_ns = (frame + _FILTER_DELAY_FRAMES) * self._ns_per_frame + self.late_ms * 1e6
        return self._start_ns - self._chip.first_ready_ns + since_start_ns

    def _begin(self) -> None:
        if self._run != self._scene.run:
            self._run, self._rng = self._scene.run, self._scene.rng(2)
        # The sound cannot start among conversions that the chip has already worked out.
        latency_ns = round((CHUNK_S + self._rng.uniform(0, 0.001)) * 1e9)
        self._start_ns = self._chip.worked_out_until_ns + latency_ns
        if self._starves:
            self._starved_from = self._rng.uniform(*_STARVED_AFTER_S) * AUDIO_RATE_HZ

    def _played(self) -> int:
        return max(int((self._clock.ns - self._start_ns) / self._ns_per_frame), 0)
