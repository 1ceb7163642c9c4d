"""The one thread that drives the unit, so that no key ever waits for the board."""

import gc
import importlib
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from edge_app.exam.electrodes import check_electrodes
from edge_app.exam.events import Controls, Event
from edge_app.exam.request import Request
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation
from wavefive_errors import WavefiveError

_BETWEEN_CHECKS_S = 0.2
_ENGINE = "edge_app.exam.runner"


@dataclass(frozen=True)
class Job:
    """An exam to run. With `exam_id`, it is a further attempt in that exam.

    `loud` gives the level, where it is above a screening's.
    """

    request: Request
    simulation: Simulation | None
    exam_id: str | None = None
    loud: str | None = None


@dataclass(frozen=True)
class Ended:
    """The last word of every task. The sound is off."""

    fault: str | None


Tell = Callable[[Event | Ended], None]


class Station:
    """Starting a task stops the one before. `unit` is one that is open already."""

    def __init__(self, folder: Path, unit: Unit | None = None) -> None:
        self._folder, self._unit = folder, unit
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="station")
        self._controls = Controls()

    def warm_up(self) -> None:
        """SciPy loads while the operator types."""
        self._thread.submit(_load_engine)

    def watch_electrodes(self, job: Job, tell: Tell) -> Controls:
        def watch(unit: Unit, controls: Controls) -> None:
            while not controls.stop.is_set():
                tell(check_electrodes(unit.bridge, job.request.protocol.impedance.limit_kohm))
                controls.stop.wait(_BETWEEN_CHECKS_S)

        return self.start(job.simulation, tell, watch)

    def record(self, job: Job, tell: Tell) -> Controls:
        def run(unit: Unit, controls: Controls) -> None:
            from edge_app.exam.runner import run_exam

            earlier = unit.store.load(job.exam_id) if job.exam_id else None
            run_exam(unit, job.request, tell, controls, earlier=earlier)

        return self.start(job.simulation, tell, run)

    def stop(self) -> None:
        self._controls.stop.set()

    def close(self) -> None:
        """Returns once the sound is off and a running exam is saved."""
        self.stop()
        self._thread.submit(self._close_unit)
        self._thread.shutdown()

    def start(
        self, simulation: Simulation | None, tell: Tell, task: Callable[[Unit, Controls], None]
    ) -> Controls:
        self.stop()
        controls = self._controls = Controls(attended=True)

        def guarded() -> None:
            fault = None
            try:
                if not controls.stop.is_set():
                    task(self._unit_for(simulation), controls)
            except WavefiveError as error:
                fault = str(error)
            except Exception as error:
                fault = f"A fault in the software: {error!r}. Try again, and please report it."
            try:
                if fault:
                    # The next task then starts with a new bridge process and a reset chip.
                    self._close_unit()
            finally:
                tell(Ended(fault))

        self._thread.submit(guarded)
        return controls

    def _unit_for(self, simulation: Simulation | None) -> Unit:
        if self._unit is None or self._unit.simulation != simulation:
            self._close_unit()
            self._unit = Unit(simulation, folder=self._folder)
        return self._unit

    def _close_unit(self) -> None:
        unit, self._unit = self._unit, None
        if unit:
            unit.close()


def _load_engine() -> None:
    if _ENGINE not in sys.modules:
        importlib.import_module(_ENGINE)
        # Or each full collection would walk all of SciPy, and hold up a key meanwhile.
        gc.freeze()
