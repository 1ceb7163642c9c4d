"""`python -m docs.level_series` draws virtual patients' level series, as docs/level_series.png.

`--beside-real FILE.png` adds two real people's. Their recordings are no part of the project, so
that picture is written elsewhere.
"""

from pathlib import Path

import click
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


@click.command()
@click.option("--beside-real", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE.png")
def main(beside_real: Path | None) -> None:
    own = Path(__file__).resolve()
    if beside_real and beside_real.resolve().is_relative_to(own.parents[1]):
        raise click.UsageError("The real traces are no part of the project. Write outside it.")
    if beside_real and not (DATA / "human-click").is_dir():
        raise click.UsageError(f"{DATA} has no folder human-click. Set WAVEFIVE_RECORDINGS.")
    real = ("P3", "P6") if beside_real else ()
    virtual = (("adult", 0), ("newborn", 0), ("newborn", 1), ("newborn", 2), ("newborn", 3))
    count = len(real) + len(virtual)
    figure = Figure(figsize=(2 * count, 5.5), layout="constrained")
    panels = iter(figure.subplots(1, count, sharey=True))
    for name in real:
        _draw(next(panels), f"Real, {name}", "black", [_real(name, db) for db in _LEVELS_DB])
    for kind, seed in virtual:
        series = [_virtual(kind, seed, db) for db in _LEVELS_DB]
        _draw(next(panels), f"Virtual {kind} {seed}", "tab:blue", series)
    figure.suptitle(f"Clicks at {_RATE_HZ}/s, from 100 Hz. The traces are {_STEP_UV} µV apart.")
    figure.savefig(beside_real or own.with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
