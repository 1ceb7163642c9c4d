"""Whether the unit can be trusted: its calibration, self-test, disk and backlog."""

import shutil
from dataclasses import dataclass
from datetime import datetime

from edge_app.settings import Settings
from edge_app.store.database import now
from edge_app.store.store import Store
from edge_app.unit.calibration_log import calibration_of, readings_in_force
from stimuli.levels import Calibration

LOW_DISK_MIB = 200
SELFTEST_KIND = "selftest"
DAILY_CHECK_KIND = "daily_check"
_SELFTEST_FAILED = "The last self-test failed. Mend the fault; run `wavefive selftest`."
_DAILY_CHECK_FAILED = "The last daily check failed. Mend the fault, then check the unit again."


@dataclass(frozen=True)
class UnitStatus:
    """`held_rate_hz` is the highest sample rate that the last self-test found safe.

    `calibrated_at` is the date of the oldest reading in force, and `due_stimuli` are those with
    one over a year old. `selftest_failed` speaks of the latest self-test, and the
    `daily_check_` fields of the latest daily check.
    """

    calibration: Calibration
    calibrated_at: str | None
    calibration_due: bool
    selftest_passed_at: str | None
    held_rate_hz: int | None
    free_disk_mib: float
    waiting_uploads: int
    simulated: bool = False
    selftest_failed: bool = False
    due_stimuli: tuple[str, ...] = ()
    daily_check_at: str | None = None
    daily_check_failed: bool = False

    @property
    def daily_check_due(self) -> bool:
        return self.daily_check_failed or (self.daily_check_at or "")[:10] != now()[:10]

    @property
    def unfit_to_screen(self) -> str | None:
        if self.daily_check_failed:
            return _DAILY_CHECK_FAILED
        if self.selftest_failed and not self.simulated:
            return _SELFTEST_FAILED
        return None

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.free_disk_mib < LOW_DISK_MIB:
            warnings.append(
                f"Only {self.free_disk_mib:.0f} MiB of disk is free. Free some space soon."
            )
        if self.calibration_due:
            which = f" for the {', '.join(self.due_stimuli)}" if self.due_stimuli else ""
            warnings.append(f"Calibration is due{which}. Run `wavefive calibrate`.")
        # A simulated fault lasts for one command, and says nothing about the next.
        if not self.simulated and self.selftest_failed:
            warnings.append(_SELFTEST_FAILED)
        elif not self.simulated and not self.selftest_passed_at:
            warnings.append("The unit has never passed its self-test. Run `wavefive selftest`.")
        if self.daily_check_failed:
            warnings.append(_DAILY_CHECK_FAILED)
        return warnings


def unit_status(store: Store, settings: Settings, *, simulated: bool = False) -> UnitStatus:
    """What was measured on the simulator never counts for the board, nor the other way round."""
    readings = readings_in_force(store, settings.board, simulated=simulated)
    tests = [e for e in store.unit_log.entries(SELFTEST_KIND) if e.record["simulated"] == simulated]
    passes = [test.at for test in tests if test.record["passed"]]
    rates_hz = [rate_hz for test in tests if (rate_hz := test.record["held_rate_hz"])]
    due_stimuli = tuple(dict.fromkeys(reading.stimulus for reading in readings if reading.due))
    check = store.unit_log.latest(DAILY_CHECK_KIND, simulated=simulated)
    return UnitStatus(
        calibration=calibration_of(readings, settings.board),
        calibrated_at=min((r.at for r in readings), key=datetime.fromisoformat, default=None),
        calibration_due=bool(due_stimuli),
        selftest_passed_at=passes[-1] if passes else None,
        held_rate_hz=rates_hz[-1] if rates_hz else None,
        free_disk_mib=shutil.disk_usage(store.folder).free / 2**20,
        waiting_uploads=store.outbox.count(),
        simulated=simulated,
        selftest_failed=bool(tests) and not tests[-1].record["passed"],
        due_stimuli=due_stimuli,
        daily_check_at=check.at if check else None,
        daily_check_failed=check is not None and not check.record["passed"],
    )
