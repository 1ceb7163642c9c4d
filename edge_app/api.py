"""The public functions: plain arguments in front of the parts that the commands use."""

import warnings
from collections.abc import Iterable
from dataclasses import replace as replaced
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from edge_app import settings
from edge_app.analysis import analyzer
from edge_app.analysis.norm_curves import load_norms
from edge_app.analysis.options import Options
from edge_app.analysis.reference import load_reference
from edge_app.analysis.result import Result
from edge_app.analysis.trace import Trace
from edge_app.condition import Population
from edge_app.dsp.mms import mms_table
from edge_app.exam import runner
from edge_app.exam.admission import admit
from edge_app.exam.protocol import MOST_SWEEPS, load_protocol
from edge_app.exam.request import Request
from edge_app.formats import read
from edge_app.formats.contents import bounded
from edge_app.formats.hints import Hints
from edge_app.report.exam_file import write_exam
from edge_app.store.patient import Patient
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import PatientKind, Simulation
from stimuli.levels import Ear
from wavefive_errors import InputError

_Path = str | PathLike[str]


def read_file(
    path: _Path,
    *,
    population: Population | None = None,
    window_ms: tuple[float, float] | None = None,
    **stated: Any,
) -> list[Trace]:
    """The traces in any file that `wavefive analyze` reads. A guess, such as a unit, is a warning.

    `stated` takes that command's options for what a file leaves out, such as `level_db=60`.
    """
    contents = read.read_file(Path(path), _options(population, window_ms), Hints(**stated))
    for note in contents.notes:
        warnings.warn(note, stacklevel=2)
    return contents.traces


def analyze(
    traces: Trace | Iterable[Trace],
    *,
    pool: bool = False,
    population: Population | None = None,
    window_ms: tuple[float, float] | None = None,
    reference: _Path | None = None,
    age_weeks: float | None = None,
    norms: _Path | None = None,
) -> Result:
    """The findings of each trace, in order, and the threshold of each level series."""
    given = [traces] if isinstance(traces, Trace) else traces
    options = replaced(_options(population, window_ms, reference), pool=pool, age_weeks=age_weeks)
    options = replaced(options, norms=load_norms(Path(norms)) if norms else None)
    return analyzer.analyze([_checked(trace) for trace in given], options)


def mms(time_ms: ArrayLike, uv: ArrayLike) -> dict[str, np.ndarray]:
    """Moving-minimum subtraction: "time_ms", and a curve for the windows "136", "68" and "34"."""
    trace = _curve(time_ms, uv)
    if (table := mms_table(trace.time_ms, trace.uv)) is None:
        raise InputError("The curve ends before 0 ms. Count time from the stimulus.")
    return table


def spectral_features(time_ms: ArrayLike, uv: ArrayLike) -> dict[str, float]:
    """Bywater's features of an average that covers 0 to 15 ms."""
    spectral = analyzer.analyze([_curve(time_ms, uv)]).traces[0].spectral
    if spectral.average is None:
        raise InputError(spectral.reasons["average"])
    return spectral.average


def run_exam(
    protocol: _Path,
    *,
    patient: str | None = None,
    ear: Ear = "both",
    level_db: float | None = None,
    sweeps: int | None = None,
    keep_sweeps: bool = False,
    reference: _Path | None = None,
    sample_rate_hz: int | None = None,
    sim: PatientKind | None = None,
    seed: int = 0,
    data_dir: _Path | None = None,
) -> Result:
    """Run and store one exam, as `wavefive record` does. Without `sim` it needs the board."""
    _check_choice("ear", ear, get_args(Ear))
    _check_choice("sim", sim, (None, *get_args(PatientKind)))
    _check_choice("sample_rate_hz", sample_rate_hz, (None, 4000, 8000, 16000))
    if sweeps is not None and not 1 <= sweeps <= MOST_SWEEPS:
        raise InputError(f"sweeps is {sweeps}. Choose from 1 to {MOST_SWEEPS}.")
    folder = Path(data_dir) if data_dir else settings.data_dir()
    request = Request(
        load_protocol(Path(protocol), folder),
        Patient(patient),
        ear=ear,
        level_db=level_db,
        sweeps=sweeps,
        keep_sweeps=keep_sweeps,
        options=_options(None, None, reference),
    )
    request, simulation = admit(request, Simulation(sim, seed) if sim else None, folder)
    with Unit(simulation, folder=folder, sample_rate_hz=sample_rate_hz) as unit:
        return runner.run_exam(unit, request)


def export(
    result: Result, path: _Path, *, replace: bool = False, data_dir: _Path | None = None
) -> None:
    """Write a result as `wavefive export` does. NPZ, PDF and FHIR need its exam in the store."""
    folder = Path(data_dir) if data_dir else settings.data_dir()
    for warning in write_exam(result, Path(path), folder, replace=replace):
        warnings.warn(warning, stacklevel=2)


def _options(
    population: Population | None,
    window_ms: tuple[float, float] | None,
    reference: _Path | None = None,
) -> Options:
    _check_choice("population", population, (None, *get_args(Population)))
    if window_ms and not window_ms[0] < window_ms[1]:
        raise InputError(f"window_ms is {window_ms}. Give the earlier time first.")
    loaded = load_reference(Path(reference)) if reference else None
    return Options(population=population, window_ms=window_ms, reference=loaded)


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Choose from {', '.join(map(repr, choices))}.")


def _curve(time_ms: ArrayLike, uv: ArrayLike) -> Trace:
    return _checked(Trace("The curve", np.asarray(time_ms), np.asarray(uv)))


def _checked(trace: Trace) -> Trace:
    time_ms, uv = np.asarray(trace.time_ms, float), np.asarray(trace.uv, float)
    if time_ms.ndim != 1 or time_ms.shape != uv.shape or len(uv) < 2:
        raise InputError(f"{trace.name}: give time_ms and uv as two rows of the same length.")
    steps_ms = np.diff(time_ms)
    if not np.ptp(steps_ms) < steps_ms.min():
        raise InputError(f"{trace.name}: time_ms does not rise in even steps. Resample the curve.")
    halves_uv = None if trace.halves_uv is None else np.asarray(trace.halves_uv, float)
    if halves_uv is not None and halves_uv.shape != (2, len(uv)):
        raise InputError(f"{trace.name}: give halves_uv as two rows, each as long as uv.")
    return bounded(replaced(trace, time_ms=time_ms, uv=uv, halves_uv=halves_uv))
