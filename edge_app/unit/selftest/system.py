"""Checks of the computer: its disk and its clock."""

import os
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge_app.store.database import Connection, StoreError
from edge_app.unit.selftest.check import Check
from edge_app.unit.status import LOW_DISK_MIB
from edge_app.unit.unit import Unit

_TRIAL_BYTES = 2**20
# No copy of this software is older.
_EARLIEST = datetime(2025, 1, 1, tzinfo=UTC)
_CLOCK_SLACK = timedelta(minutes=5)
_TIME_SOURCES = (Path("/run/systemd/timesync/synchronized"), Path("/sys/class/rtc/rtc0"))
_SET_CLOCK = "Connect the unit to a network with no patient attached, or set it with `timedatectl`."


def disk(unit: Unit) -> Check:
    free_mib = unit.status().free_disk_mib
    cause = None
    if free_mib < LOW_DISK_MIB:
        cause = f"Under {LOW_DISK_MIB} MiB is free. Remove files, or set keep_days in [storage]."
    else:
        cause = _disk_fault(unit.store.folder)
    return Check.unless(cause, "disk", f"{free_mib:.0f} MiB free")


def clock(unit: Unit) -> Check:
    now = datetime.now().astimezone()
    measured = now.isoformat(timespec="seconds")
    last_exam = [datetime.fromisoformat(exam.started_at) for exam in unit.store.exams(limit=1)]
    if now + _CLOCK_SLACK < (known := max([_EARLIEST, *last_exam])):
        cause = f"The clock has gone back: it has been {known:%Y-%m-%d %H:%M}. {_SET_CLOCK}"
        return Check("clock", "fail", measured, cause)
    if not unit.simulation and not any(source.exists() for source in _TIME_SOURCES):
        cause = f"Neither a network nor a battery clock has set the time. Check it. {_SET_CLOCK}"
        return Check("clock", "warning", measured, cause)
    return Check("clock", "pass", measured)


def _disk_fault(folder: Path) -> str | None:
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(_TRIAL_BYTES))
            file.flush()
            os.fsync(file.fileno())
        with closing(Connection(folder)) as db:
            if db.rows("PRAGMA quick_check(1)") != [("ok",)]:
                return "The database is damaged. Replace the SD card, and restore a backup."
    except OSError as error:
        return f"{folder} cannot be written ({error.strerror}). The SD card may be worn out."
    except StoreError as error:
        return str(error)
    return None
