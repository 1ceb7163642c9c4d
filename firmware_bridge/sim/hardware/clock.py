"""Virtual time."""

import time


class VirtualClock:
    """Moves only when the emulated hardware takes time. `realtime` holds it to the wall's."""

    def __init__(self, realtime: bool) -> None:
        self.can_wait = not realtime
        self.ns = 0
        self._wall_ahead_ns = 0

    def now_ns(self) -> int:
        return self.ns

    def sleep(self, seconds: float) -> None:
        self.ns += round(seconds * 1e9)

    def start_pacing(self) -> None:
        self._wall_ahead_ns = time.monotonic_ns() - self.ns

    def pace(self) -> None:
        if not self.can_wait:
            time.sleep(max(self.ns + self._wall_ahead_ns - time.monotonic_ns(), 0) / 1e9)
