"""What every screen has: where you are, what to do now, the keys, and the unit's status."""

from collections.abc import Iterable
from contextlib import suppress
from typing import ClassVar

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Static

from edge_app.exam.events import Event
from edge_app.report.wording import count
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.look import Tone
from edge_app.tui.station import Ended
from edge_app.tui.widgets.drawing import Keys, View, cell, key_bar, spread, text

_STAGES = ("Patient", "Protocol", "Electrodes", "Recording", "Result")
_TONES = {
    "plain": "bold",
    "good": "bold $success",
    "warning": "bold $warning",
    "error": "bold $error",
}


class Heard(Message, bubble=False):
    """News from the station's thread."""

    def __init__(self, event: Event | Ended) -> None:
        super().__init__()
        self.event = event


class Page(Screen[None]):
    STAGE: ClassVar[str]

    def __init__(self, bedside: Bedside, who: str = "") -> None:
        super().__init__()
        self.bedside, self._who = bedside, who
        self._guide, self._keys = Static(id="guide"), Static(id="keys")
        self._said: tuple[str, Tone] | None = None
        self._listed: tuple[Keys, int] | None = None

    def body(self) -> Iterable[Widget]:
        raise NotImplementedError

    def keys(self) -> Keys:
        raise NotImplementedError

    def place(self) -> Content:
        return Content("").join(
            text(f" {stage} ", "bold reverse $accent" if stage == self.STAGE else "$muted")
            for stage in (_STAGES if self.STAGE in _STAGES else [self.STAGE])
        )

    def compose(self) -> ComposeResult:
        yield View(self._head, id="head")
        yield self._guide
        yield Vertical(*self.body(), id="body")
        yield self._keys
        yield View(self._status, id="status")

    def on_mount(self) -> None:
        self.list_keys()

    def on_resize(self) -> None:
        self.redraw()

    def on_unmount(self) -> None:
        # Textual's cache would hold the drawn lines of 1024 dead widgets, which is 45 MiB.
        with suppress(AttributeError):
            self._styles_cache.get_inner_outer.cache_clear()

    def report(self, done: messages.Done) -> None:
        done.page = self
        self.post_message(done)

    def action_history(self) -> None:
        self.report(messages.HistoryAsked())

    def action_close(self) -> None:
        self.report(messages.Closed())

    def say(self, words: str, tone: Tone = "plain") -> None:
        if (words, tone) != self._said:
            self._said = (words, tone)
            # The mark is for screens without colour.
            mark = "! " if tone in ("warning", "error") else ""
            _update(self._guide, text(mark + words, _TONES[tone]))

    def list_keys(self) -> None:
        if (listed := (self.keys(), self.app.size.width)) != self._listed:
            self._listed = listed
            _update(self._keys, key_bar(listed[0], listed[1] - 2))

    def redraw(self) -> None:
        self.list_keys()
        for view in self.query("#body View"):
            view.refresh()

    def hear(self, event: Event | Ended) -> None:
        """For the station's thread."""
        self.post_message(Heard(event))

    def _head(self, width: int, _: int) -> Content:
        head = text("wavefive ", "bold $accent")
        head += self.place()
        who = cell(self._who, max(width - head.cell_length - 1, 0), "bold").rstrip()
        return spread(head, who, width)

    def _status(self, width: int, _: int) -> Content:
        status, simulated = self.bedside.status, self.bedside.simulation is not None
        mode = (
            (" SIMULATED ", "bold reverse $warning") if simulated else (" REAL BOARD ", "reverse")
        )
        if status.calibrated_at is None:
            levels = ("nominal levels", "$muted" if simulated else "bold $warning")
        elif status.calibration_due:
            levels = ("calibration due", "bold $warning")
        else:
            levels = (f"calibrated {status.calibrated_at[:10]}", "$muted")
        mib = status.free_disk_mib
        disk = f"{mib / 1024:.0f} GiB free" if mib >= 2048 else f"{mib:.0f} MiB free"
        uploads = f"{count(status.waiting_uploads, 'upload')} waiting"
        parts = [levels, (disk, "$muted"), (uploads, "$muted")]
        facts = text("  ·  ", "$faint").join(text(*part) for part in parts)
        return (text(*mode) + text("  ") + facts).truncate(width)


def _update(line: Static, content: Content) -> None:
    """Laying out the whole screen would be most of the time that a key takes."""
    short = [
        isinstance(c, Content) and 0 < c.cell_length < line.size.width and "\n" not in c.plain
        for c in (line.content, content)
    ]
    line.update(content, layout=not all(short))
