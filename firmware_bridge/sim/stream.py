"""One unbroken stream of audio from the DAC: its clock, and the sounds in it."""

from collections.abc import Iterable

import numpy as np

from firmware_bridge.sim.person.listener import Listener
from firmware_bridge.sim.person.patient import Response
from firmware_bridge.sim.person.shapes import Heard
from stimuli.sounds import AUDIO_RATE_HZ

_NS_PER_FRAME = 1e9 / AUDIO_RATE_HZ


class Stream:
    """Times are when a frame leaves the DAC, in ns after the run's first conversion."""

    def __init__(self, start_ns: float) -> None:
        self._start_ns, self._ns_per_frame = start_ns, _NS_PER_FRAME
        self._frames = 0
        self._unheard: list[np.ndarray] = []
        self._listeners = (Listener(), Listener())

    @property
    def end_ns(self) -> float:
        return self.time_ns(self._frames)

    @property
    def noise_rms(self) -> list[float]:
        return [listener.noise_rms for listener in self._listeners]

    @property
    def settled_frame(self) -> int:
        return min(listener.settled_frame for listener in self._listeners)

    def time_ns(self, frame: float) -> float:
        return self._start_ns + frame * self._ns_per_frame

    def goes_on_at(self, start_ns: float) -> bool:
        return abs(start_ns - self.end_ns) < _NS_PER_FRAME

    def add(self, samples: np.ndarray, start_ns: float) -> None:
        if self._frames:
            # The sound card's clock is a little off.
            self._ns_per_frame = (start_ns - self._start_ns) / self._frames
        self._unheard.append(samples)
        self._frames += len(samples)

    def sounds(self, *, last: bool) -> list[list[Heard]]:
        """Each ear's that can now be made out. After the `last` call, all have been told."""
        audio = np.concatenate([np.zeros((0, 2)), *self._unheard])
        self._unheard = []
        return [
            listener.hear(audio[:, ear]) + (listener.finish() if last else [])
            for ear, listener in enumerate(self._listeners)
        ]


def summed(responses: Iterable[Response]) -> Response | None:
    parts = list(responses)
    if not parts:
        return None
    first = min(frame for frame, _ in parts)
    total_uv = np.zeros((2, max(frame + uv.shape[-1] for frame, uv in parts) - first))
    for frame, uv in parts:
        total_uv[:, frame - first : frame - first + uv.shape[-1]] += uv
    return first, total_uv
