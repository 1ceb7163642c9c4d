"""The `[board]` table: how the unit is built."""

from typing import Literal

from edge_app.text import Section
from firmware_bridge.config import Trigger, Wiring


class BoardSettings(Section):
    sample_rate_hz: Literal[4000, 8000, 16000] | None = None
    trigger: Trigger = "loopback"
    external_stimulator: bool = False
    mains_hz: Literal[50, 60] = 50

    def wiring(self) -> Wiring:
        return Wiring(mains_hz=self.mains_hz)
