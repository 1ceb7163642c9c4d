"""What a simulation is asked to be."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

PatientKind = Literal["adult", "newborn", "deaf", "restless", "delayed"]
Fault = Literal[
    "dropped-frames",
    "clock-drift",
    "audio-underrun",
    "no-audio",
    "mains-hum",
    "stimulus-artifact",
    "high-impedance",
    "lead-off",
    "chip-reset",
    "dead-chip",
    "late-audio",
]
PATIENT_KINDS: tuple[PatientKind, ...] = get_args(PatientKind)
FAULTS: tuple[Fault, ...] = get_args(Fault)
SimBoard = Literal["ideal", "pi4", "pi5", "hackeeg"]
# What an operator has done to the earphones or the leads.
Setup = Literal["normal", "clamped", "dummy-load"]


@dataclass(frozen=True)
class Simulation:
    """A virtual patient on an emulated board.

    `waveform` is (time_ms, uv): the answer to every audible stimulus, in place of the patient's.
    `frame_loss` and `frame_loss_burst` shape the `dropped-frames` fault.
    `age_weeks` counts from conception; None is the usual age of that kind of patient.
    """

    patient: PatientKind = "adult"
    seed: int = 0
    faults: frozenset[Fault] = frozenset()
    waveform: tuple[np.ndarray, np.ndarray] | None = None
    realtime: bool = False
    frame_loss: float = 0.001
    frame_loss_burst: int = 4
    board: SimBoard = "ideal"
    age_weeks: float | None = None

    @property
    def infant(self) -> bool:
        return self.patient in ("newborn", "deaf", "restless")
