"""Reads the file of `--sim-background`."""

import zipfile
from pathlib import Path

import numpy as np

from edge_app.formats import limits
from edge_app.formats.failures import reading, unpacking
from wavefive_errors import InputError

_NAMES = ("uv", "sample_rate_hz")
_RATES_HZ = (100, 200_000)
# Past the converter's range at any gain.
_LARGEST_UV = 1e7


def read_background(path: Path) -> tuple[np.ndarray, float]:
    """One row or two of µV, and their sample rate in Hz."""
    with reading(path):
        limits.check_file(path)
        uv, rate = _arrays(path)
        if rate.size != 1 or not _RATES_HZ[0] <= rate.item() <= _RATES_HZ[1]:
            raise InputError(
                f"sample_rate_hz must be one number from {_RATES_HZ[0]} to {_RATES_HZ[1]:,}. "
                "Save it so."
            )
        if uv.shape[:-1] not in ((), (1,), (2,)) or not uv.ndim:
            raise InputError(
                f"uv has the shape {uv.shape}, but must be samples, or 2 × samples. Save it so."
            )
        if not uv.size:
            raise InputError("uv has no samples. Save it again.")
        if not (uv.min() >= -_LARGEST_UV and uv.max() <= _LARGEST_UV):
            raise InputError("uv has values that are missing, infinite or over 10 V. Mend them.")
        return np.atleast_2d(uv).astype(np.float32, copy=False), float(rate.item())


def _arrays(path: Path) -> list[np.ndarray]:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise InputError(
                "This is no .npz file, or it is cut short. Save uv and sample_rate_hz with "
                "numpy.savez."
            )
        with unpacking("background file"), zipfile.ZipFile(file) as archive:
            limits.check_archive(archive)
            return [_numbers(archive, name) for name in _NAMES]


def _numbers(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Nothing is unpickled, and no more is read than the file holds, whatever its header says."""
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"It has no {name}. Save uv and sample_rate_hz with numpy.savez.")
    npy = np.lib.format
    with archive.open(f"{name}.npy") as file:
        old = npy.read_magic(file) == (1, 0)
        shape, by_column, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
        if dtype.kind not in "fiu":
            raise InputError(f"{name} must be real numbers. Save it so.")
        return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if by_column else "C")
