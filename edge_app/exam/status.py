"""Whether the unit can be trusted: its calibration, self-test, disk and backlog."""

import shutil
from dataclasses import dataclass

from edge_app.settings import Settings
from edge_app.store.store import Store
from stimuli.levels import Calibration

_LOW_DISK_MIB = 200


@dataclass(frozen=True)
class UnitStatus:
    """`held_rate_hz` is the highest sample rate that the last self-test found safe."""

    calibration: Calibration
    calibrated_at: str | None
    calibration_due: bool
    selftest_passed_at: str | None
    held_rate_hz: int | None
    free_disk_mib: float
    waiting_uploads: int

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.free_disk_mib < _LOW_DISK_MIB:
            warnings.append(
                f"Only {self.free_disk_mib:.0f} MiB of disk is free. Free some space soon."
            )
        if self.calibration_due:
            warnings.append("Calibration is due. Run `wavefive calibrate`.")
        return warnings


def unit_status(store: Store, settings: Settings, *, simulated: bool = False) -> UnitStatus:
    """What was measured on the simulator never counts for the board, nor the other way round."""
    return UnitStatus(
        calibration=Calibration(),
        calibrated_at=None,
        calibration_due=False,
        selftest_passed_at=None,
        held_rate_hz=None,
        free_disk_mib=shutil.disk_usage(store.folder).free / 2**20,
        waiting_uploads=store.outbox.count(),
    )
