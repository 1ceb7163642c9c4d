"""Tells a barcode reader from a person. To the terminal it is a keyboard, only a quicker one."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from textual.events import Key

Focus = Literal["id field", "other field", "no field"]
# Outside a field, a letter or Enter this soon after a letter is no decision of a person's.
PAUSE_S = 0.3
_ENDINGS = ("enter", "tab", "ctrl+j")
# They change a level by one step, so a person taps them in runs. A key held down repeats sooner.
_STEPS, _TAP_S = ("+", "=", "-"), 0.11
_NEVER_SCANNED = (
    *("escape", "backspace", "delete", "up", "down", "left", "right", "pageup", "pagedown"),
    *("home", "end", "shift+tab", "f2", "f3", "f4"),
)


class Sorted(NamedTuple):
    """`keys` act now. `ignored` says that a scan has just ended without acting."""

    keys: list[Key]
    ignored: bool = False


@dataclass
class _Burst:
    began_in: Focus
    last_s: float
    only_steps: bool
    entered: bool = False


class ScanGuard:
    """`gap_s` is the longest that the reader takes from one character to the next.

    A letter outside a field may begin a scan, so it is `held`. Call `release` after `gap_s`.
    """

    def __init__(self, gap_s: float) -> None:
        self.gap_s = gap_s
        self.held: Key | None = None
        self._burst: _Burst | None = None

    def release(self) -> list[Key]:
        key, self.held = self.held, None
        return [key] if key else []

    def take(self, key: Key, focus: Focus) -> Sorted:
        if key.key in _NEVER_SCANNED:
            self._burst = None
            return Sorted([*self.release(), key])
        # Some terminals report the reader's Shift as a key, and GS1 codes hold separators.
        if not key.is_printable and key.key not in _ENDINGS:
            return Sorted([key])
        if (burst := self._burst) and self._belongs(key, burst, focus):
            return self._go_on(key, burst)
        keys = self.release()
        self._burst = _Burst(focus, key.time, key.character in _STEPS) if key.is_printable else None
        if key.is_printable and focus == "no field":
            self.held = key
            return Sorted(keys)
        return Sorted([*keys, key])

    def _belongs(self, key: Key, burst: _Burst, focus: Focus) -> bool:
        commands = burst.began_in == focus == "no field" and not burst.entered
        pause_s = _TAP_S if burst.only_steps and key.character in _STEPS else PAUSE_S
        return key.time - burst.last_s <= max(self.gap_s, pause_s * commands)

    def _go_on(self, key: Key, burst: _Burst) -> Sorted:
        if key.time - burst.last_s <= self.gap_s:
            self.held = None
        earlier, burst.last_s, burst.only_steps = self.release(), key.time, False
        # Where it began decides, or the end of an id could land in a field that opened meanwhile.
        if burst.entered or burst.began_in == "no field":
            ends = key.key in _ENDINGS and not burst.entered
            burst.entered |= ends
            return Sorted(earlier, ignored=ends)
        if key.key in ("enter", "ctrl+j"):
            burst.entered = True
            if burst.began_in != "id field":
                return Sorted([], ignored=True)
        return Sorted([key])
