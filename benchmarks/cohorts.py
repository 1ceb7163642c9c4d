"""Made-up cohorts with known answers, for the tests and the benchmarks."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

TIME_MS = np.arange(200) * 0.05


def noise_uv(shape: tuple[int, ...], seed: int, points: int = len(TIME_MS)) -> np.ndarray:
    """Of RMS 0.1 µV, and as smooth over 10 ms as an averaged trace is."""
    white = np.random.default_rng(seed).normal(size=(*shape, points))
    smooth = gaussian_filter1d(white, points / 70, mode="wrap")
    return 0.1 * smooth / smooth.std()


def bump(time_ms: np.ndarray, from_ms: float, to_ms: float) -> np.ndarray:
    """One raised cosine of height 1."""
    return np.sin(np.pi * np.clip((time_ms - from_ms) / (to_ms - from_ms), 0, 1)) ** 2


def write_cohort(
    folder: Path,
    curves_uv: np.ndarray,
    groups: Sequence[str],
    sexes: Sequence[str] | None = None,
    *,
    time_ms: np.ndarray = TIME_MS,
    names: Sequence[str] = ("left", "right"),
) -> Path:
    """A plain table for each of subjects × traces × points, and their manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [["file", "subject", "group", "sex"]]
    for k, uv in enumerate(curves_uv):
        write_table(folder / f"s{k}.csv", uv, time_ms=time_ms, names=names)
        rows.append([f"s{k}.csv", f"s{k}", groups[k], sexes[k] if sexes else ""])
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(row[: 4 if sexes else 3] for row in rows)
    return folder / "manifest.csv"


def write_table(
    path: Path,
    uv: np.ndarray,
    *,
    time_ms: np.ndarray = TIME_MS,
    names: Sequence[str] = ("left", "right"),
) -> Path:
    header = ",".join(["time_ms", *names[: len(uv)]])
    np.savetxt(path, np.vstack([time_ms, uv]).T, "%.6f", ",", header=header, comments="")
    return path


def chirp_responses(data: Path) -> tuple[np.ndarray, np.ndarray]:
    """The times, and 22 real people × 1 trace × points."""
    table = np.loadtxt(data / "human-chirp" / "broadband.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1:].T[:, None].copy()
