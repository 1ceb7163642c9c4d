"""All that the bridge knows of hardware. The Pi and the simulator both stand behind these."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

from firmware_bridge.simulation import Setup

PERIOD_FRAMES = 1024
BUFFER_FRAMES = 8 * PERIOD_FRAMES

# A fall of DRDY: its sequence number, and its time in ns.
Edge = tuple[int, int]


class Spi(Protocol):
    def transfer(self, data: bytes, speed_hz: int) -> bytes:
        """Exchange bytes with chip select held low throughout."""

    def frame_reader(self, frame_bytes: int, speed_hz: int) -> Callable[[], bytes]:
        """The quickest way to clock out a frame."""


class Gpio(Protocol):
    def edges(self, timeout_s: float) -> AbstractContextManager[Callable[[], Edge | None]]:
        """For one run: a call that waits for the newest unseen edge, or gives None on a timeout."""

    def forget_edges(self) -> None:
        """Drop the edges that an earlier run left unread."""

    def set_reset(self, high: bool) -> None: ...

    def set_ttl(self, high: bool) -> None: ...


class Write(Enum):
    DONE = auto()
    FULL = auto()
    UNDERRUN = auto()


class AudioOut(Protocol):
    def set_volume(self) -> None:
        """Make full scale what calibration takes it to be. Called before each run with sound."""

    def write(self, period: bytes) -> Write:
        """Queue PERIOD_FRAMES of 32-bit stereo without blocking. Only DONE means it will play."""

    def position(self) -> tuple[int, int]:
        """Frames still to be played, and the time in ns at which that holds."""

    def stop(self) -> None:
        """Fall silent at once and drop what is queued."""


class Clock(Protocol):
    """The clock of the DRDY edges. `can_wait` is true if no frame is lost while nobody reads."""

    can_wait: bool

    def now_ns(self) -> int: ...

    def sleep(self, seconds: float) -> None: ...


@dataclass
class Ports:
    """`arrange` is for the simulator, where nobody is there to clamp a tube or move the leads."""

    spi: Spi
    gpio: Gpio
    audio: AudioOut
    clock: Clock
    warnings: list[str] = field(default_factory=list)
    arrange: Callable[[Setup, float], None] = lambda *_: None
