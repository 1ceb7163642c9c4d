"""The unit: its settings, its store and its board."""

import fcntl
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from edge_app.settings import data_dir, load_settings
from edge_app.store.retention import remove_expired
from edge_app.store.store import Store
from edge_app.unit.status import UnitStatus, unit_status
from firmware_bridge.config import BridgeConfig, Trigger
from firmware_bridge.errors import BoardBusyError
from firmware_bridge.host.client import Bridge
from firmware_bridge.simulation import Simulation
from stimuli.levels import NOMINAL_FULL_SCALE_DB, Calibration

# What the self-test finds on each emulated board.
_SIMULATED_RATES_HZ = {"ideal": 16_000, "pi4": 8000, "pi5": 8000, "hackeeg": 16_000}
_UNTESTED_BOARD_RATE_HZ = 8000


class Unit:
    """For one thread at a time. The board is opened when `bridge` is first used.

    `simulation=None` means the real board. `nominal` plays as if it had never been calibrated.
    Leaving `with` stops any sound.
    """

    def __init__(
        self,
        simulation: Simulation | None = None,
        *,
        folder: Path | None = None,
        sample_rate_hz: int | None = None,
        trigger: Trigger | None = None,
        nominal: bool = False,
    ) -> None:
        folder = folder or data_dir()
        self.settings = load_settings(folder)
        self.simulation = simulation
        self._resources = ExitStack()
        self.store = self._resources.enter_context(Store(folder))
        self._bridge: Bridge | None = None
        board, status = self.settings.board, self.status()
        # A seed must give the same exam whatever fault an earlier self-test was given.
        usual_rate_hz = (
            _SIMULATED_RATES_HZ[simulation.board]
            if simulation
            else status.held_rate_hz or _UNTESTED_BOARD_RATE_HZ
        )
        calibration = Calibration() if nominal else status.calibration
        if simulation:  # the virtual earphones are not the ones that the setting describes
            calibration = replace(calibration, nominal_full_scale_db=NOMINAL_FULL_SCALE_DB)
        self.config = BridgeConfig(
            sample_rate_hz=sample_rate_hz or board.sample_rate_hz or usual_rate_hz,
            trigger="ttl" if board.external_stimulator else trigger or board.trigger,
            external=board.external_stimulator,
            wiring=board.wiring(),
            calibration=calibration,
            simulation=simulation,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def status(self) -> UnitStatus:
        return unit_status(self.store, self.settings, simulated=self.simulation is not None)

    def remove_expired_exams(self) -> None:
        if keep_days := self.settings.storage.keep_days:
            remove_expired(self.store.folder, keep_days)

    @property
    def bridge(self) -> Bridge:
        if self._bridge is None:
            with ExitStack() as opening:
                # Simulations off the clock are batch work, and may run side by side.
                if self.simulation is None or self.simulation.realtime:
                    self._claim_board(opening)
                self._bridge = opening.enter_context(Bridge(self.config))
                self._resources.push(opening.pop_all())
        return self._bridge

    def _claim_board(self, held: ExitStack) -> None:
        name = "virtual-board.lock" if self.simulation else "board.lock"
        lock = held.enter_context((self.store.folder / name).open("a"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BoardBusyError(
                "Another wavefive is using the board. Let it finish or close it, then try again."
            ) from None
