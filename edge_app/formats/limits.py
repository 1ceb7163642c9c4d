"""How much input is taken. Everything here is checked before the bulk of a file is loaded."""

import stat
import zipfile
from pathlib import Path

from wavefive_errors import InputError

MOST_BYTES = 256 * 2**20
MOST_SWEEPS = 100_000
MOST_SAMPLES = 65_536
MOST_TRACES = 10_000


def check_file(path: Path) -> None:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("This is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("This is a pipe or a device. Save the data as a file first.")
    if not status.st_size:
        raise InputError("The file is empty. Save or export it again.")
    if status.st_size > MOST_BYTES:
        raise InputError("The file is over the limit of 256 MiB. Split it.")


def check_archive(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    if sum(member.file_size for member in members) > MOST_BYTES:
        raise InputError("Unpacked, the file is over the limit of 256 MiB. Split it.")
    # With these two, zipfile never unpacks more than the size that is declared.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("The file is damaged, or packed in an unusual way. Save it again.")


def check_samples(count: float) -> None:
    if count > MOST_SAMPLES:
        raise InputError(f"A trace is over the limit of {MOST_SAMPLES:,} samples. Shorten it.")


def check_traces(count: int) -> None:
    if count > MOST_TRACES:
        raise InputError(f"The file is over the limit of {MOST_TRACES:,} traces. Split it.")


def check_sweeps(count: int) -> None:
    if count > MOST_SWEEPS:
        raise InputError(f"A trace is over the limit of {MOST_SWEEPS:,} sweeps. Split the file.")
