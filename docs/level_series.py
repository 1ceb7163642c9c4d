"""`python -m docs.level_series` draws virtual patients' level series beside two real people's.

It makes docs/level_series.png.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.recordings import DATA, read_traces
from tests.firmware_bridge.sim.listening import (
    CLICK,
    LEFT,
    TIME_MS,
    from_100_hz,
    person,
    response_uv,
)

_LEVELS_DB = (60, 50, 40, 30, 20, 10)
_RATE_HZ = 37.1
_STEP_UV = 0.4


def _real(name: str, level_db: int) -> tuple[np.ndarray, np.ndarray]:
    """The repeats pooled, each by the inverse of its noise's power."""
    traces = read_traces(DATA / "human-click" / name / f"{level_db:02d}dB.TXT")
    time_ms, uv = traces[0].time_ms, np.array([trace.uv for trace in traces])
    shown = time_ms >= 0
    weights = 1 / np.var((uv - np.median(uv, axis=0))[:, shown], axis=1)
    pooled = np.average(uv, axis=0, weights=weights)[shown]
    return time_ms[shown], pooled - pooled.mean()


def _virtual(kind: str, seed: int, level_db: int) -> tuple[np.ndarray, np.ndarray]:
    uv = response_uv(person(kind, seed), CLICK, level_db, _RATE_HZ)[LEFT]
    return TIME_MS, from_100_hz(uv)  # as the real ones were recorded


def _draw(axes: Axes, title: str, colour: str, series: list[tuple[np.ndarray, np.ndarray]]) -> None:
    for row, (time_ms, uv) in enumerate(series):
        axes.plot(time_ms, uv - row * _STEP_UV, color=colour, linewidth=1)
    axes.set(title=title, xlim=(0, 15), xlabel="ms", xticks=(0, 5, 10, 15))
    axes.set_yticks(-_STEP_UV * np.arange(len(series)), [f"{db} dB" for db in _LEVELS_DB])
    axes.grid(color="0.9")


def main() -> None:
    virtual = (("adult", 0), ("newborn", 0), ("newborn", 1), ("newborn", 2), ("newborn", 3))
    figure = Figure(figsize=(14, 5.5), layout="constrained")
    panels = iter(figure.subplots(1, 2 + len(virtual), sharey=True))
    for name in ("P3", "P6"):
        _draw(next(panels), f"Real, {name}", "black", [_real(name, db) for db in _LEVELS_DB])
    for kind, seed in virtual:
        series = [_virtual(kind, seed, db) for db in _LEVELS_DB]
        _draw(next(panels), f"Virtual {kind} {seed}", "tab:blue", series)
    figure.suptitle(f"Clicks at {_RATE_HZ}/s, from 100 Hz. The traces are {_STEP_UV} µV apart.")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
