"""The options that choose a virtual patient."""

import functools
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from edge_app.cli.options.sim_loss import parse_losses
from edge_app.cli.output import FiniteFloat, warn
from firmware_bridge.simulation import (
    EARLIEST_WAVEFORM_MS,
    FAULTS,
    PATIENT_KINDS,
    Fault,
    PatientKind,
    SimBoard,
    Simulation,
)
from wavefive_errors import InputError

_Command = Callable[..., Any]


def sim_options(default: PatientKind | None = None) -> Callable[[_Command], _Command]:
    """Adds the options, and hands the command a `simulation: Simulation | None` in their place."""

    def decorate(command: _Command) -> _Command:
        @click.option(
            "--sim",
            type=click.Choice(PATIENT_KINDS, case_sensitive=False),
            default=default,
            show_default=True,
            help="Use this virtual patient in place of the board.",
        )
        @click.option("--seed", type=click.IntRange(0), help="The same seed gives the same exam.")
        @click.option(
            "--sim-waveform",
            type=click.Path(path_type=Path),
            help="The virtual patient answers with this file's first trace.",
        )
        @click.option(
            "--sim-background",
            type=click.Path(path_type=Path),
            metavar="FILE.npz",
            help="Play this signal in place of the virtual EEG, muscle and hum.",
        )
        @click.option(
            "--sim-loss",
            multiple=True,
            metavar="EAR:DB",
            help="Repeatable: a loss in dB HL, as in left:40, both:20,30,50,70 or right:dead.",
        )
        @click.option(
            "--sim-fault",
            type=click.Choice(FAULTS, case_sensitive=False),
            multiple=True,
            metavar="NAME",
            help=f"Repeatable: {', '.join(FAULTS)}.",
        )
        @click.option(
            "--sim-frame-loss",
            type=FiniteFloat(0.0001, 0.9),
            metavar="SHARE",
            help="Lose this share of the frames; `dropped-frames` alone loses 0.001.",
        )
        @click.option(
            "--sim-frame-burst",
            type=click.IntRange(1, 1000),
            default=Simulation.frame_loss_burst,
            metavar="N",
            help="The mean length of the gaps that --sim-frame-loss makes; 4 by default.",
        )
        @click.option(
            "--sim-board",
            type=click.Choice(get_args(SimBoard), case_sensitive=False),
            default="ideal",
            help="Whose timing, or which front end, is emulated; `ideal` by default.",
        )
        @click.option("--realtime", is_flag=True, help="Simulate at the pace of the clock.")
        @functools.wraps(command)
        def with_simulation(
            *,
            sim: PatientKind | None,
            seed: int | None,
            sim_waveform: Path | None,
            sim_background: Path | None,
            sim_loss: tuple[str, ...],
            sim_fault: tuple[Fault, ...],
            sim_frame_loss: float | None,
            sim_frame_burst: int,
            sim_board: SimBoard,
            realtime: bool,
            **others: Any,
        ) -> Any:
            if sim_frame_loss:
                sim_fault = (*sim_fault, "dropped-frames")
            if sim is None and sim_waveform is None:
                chosen = sim_fault or sim_loss or sim_background or sim_board != "ideal"
                if chosen or seed is not None:
                    raise InputError(
                        "--seed and the options that start with --sim- need a virtual patient. "
                        "Add --sim."
                    )
                return command(simulation=None, **others)
            if sim_loss and sim in ("deaf", "restless"):
                warn(
                    f"--sim-loss does nothing, since `{sim}` has two dead ears. Use --sim newborn."
                )
            if sim_waveform and sim in ("deaf", "restless", "neuropathy"):
                warn(f"--sim-waveform does nothing, since `{sim}` has no neural response.")
            if "unplugged" in sim_fault and sim_board != "hackeeg":
                raise InputError("Only HackEEG has a cable to unplug. Add --sim-board hackeeg.")
            simulation = Simulation(
                patient=sim or "adult",
                seed=secrets.randbelow(10**6) if seed is None else seed,
                faults=frozenset(sim_fault),
                waveform=_first_trace(sim_waveform) if sim_waveform else None,
                realtime=realtime,
                frame_loss=sim_frame_loss or Simulation.frame_loss,
                frame_loss_burst=sim_frame_burst,
                board=sim_board,
                loss_db=parse_losses(sim_loss),
                background=_background(sim_background) if sim_background else None,
            )
            return command(simulation=simulation, **others)

        return with_simulation

    return decorate


def _first_trace(path: Path) -> tuple[Any, Any]:
    from edge_app.formats.read import read_file

    contents = read_file(path)
    for note in contents.notes:
        warn(note)
    trace = contents.traces[0]
    if trace.time_ms[0] < EARLIEST_WAVEFORM_MS:
        warn(f"{path}: the part before {EARLIEST_WAVEFORM_MS:g} ms is not played.")
    return trace.time_ms, trace.uv


def _background(path: Path) -> tuple[Any, float]:
    from edge_app.cli.options.sim_background import read_background

    return read_background(path)
