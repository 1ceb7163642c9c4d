"""Has the operator clamp and release the earphone's tube, between the steps that need it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from edge_app.exam.events import Controls, Listener, Notice, Resumed, TubeAsked
from edge_app.exam.step import Step
from stimuli.levels import Ear
from wavefive_errors import InputError

_NOBODY = (
    "This protocol needs someone to clamp the earphone's tube, and there is nobody to ask. "
    "Run `wavefive record` in a terminal, or use the screens of `wavefive`."
)


class Tube:
    """A virtual patient's tube clamps by itself, so an exam on one needs nobody."""

    def __init__(
        self, steps: Sequence[Step], listener: Listener, controls: Controls, *, simulated: bool
    ) -> None:
        self._tell, self._controls = listener, controls
        self._asking = controls.attended or controls.answers_prompts
        self._clamped: Ear | None = None
        if not (self._asking or simulated) and any(step.clamped for step in steps):
            raise InputError(_NOBODY)

    def ready_for(self, step: Step) -> bool:
        """Waits until the tube is as the step needs it. False if the step is not to be played."""
        wanted = step.train.ear if step.clamped else None
        if wanted == self._clamped or not self._asking:
            return True
        if not self._release():
            return False
        if wanted is None:
            return True
        # From here on it may be clamped, whatever the answer.
        self._clamped = wanted
        if self._ask(wanted, clamp=True):
            return True
        self._release()
        return False

    def _release(self) -> bool:
        """A tube left clamped would make the next test find a deaf ear, so no skip gets past."""
        if self._clamped and self._ask(self._clamped, clamp=False):
            self._clamped = None
        return self._clamped is None

    @contextmanager
    def released_after(self) -> Iterator[None]:
        """An exam that is stopped, or fails, waits for nobody and only says so."""
        try:
            yield
            self._release()
        finally:
            if self._clamped:
                self._tell(Notice(_text(self._clamped, clamp=False)))

    def _ask(self, ear: Ear, *, clamp: bool) -> bool:
        controls = self._controls
        if controls.stop.is_set():
            return False
        controls.tube_ready.clear()
        self._tell(TubeAsked(ear, clamp, _text(ear, clamp=clamp)))
        while not (
            controls.tube_ready.is_set()
            or controls.stop.is_set()
            or (clamp and controls.skip.is_set())
        ):
            time.sleep(0.02)
        controls.skip.clear()
        self._tell(Resumed())
        return controls.tube_ready.is_set() and not (clamp and controls.stop.is_set())


def _text(ear: Ear, *, clamp: bool) -> str:
    tube = "the tubes of both earphones" if ear == "both" else f"the tube of the {ear} earphone"
    if clamp:
        return f"Clamp {tube}. Do not move the earphone or the leads."
    return f"Release {tube}."
