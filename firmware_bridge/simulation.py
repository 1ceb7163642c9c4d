"""What a simulation is asked to be."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

PatientKind = Literal["adult", "newborn", "deaf", "restless", "delayed", "neuropathy"]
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
    "interference",
    "pickup",
    "bridged",
    "loose-ground",
    "slow-chip",
    "unplugged",
]
PATIENT_KINDS: tuple[PatientKind, ...] = get_args(PatientKind)
FAULTS: tuple[Fault, ...] = get_args(Fault)
SimBoard = Literal["ideal", "pi4", "pi5", "hackeeg"]
# What an operator has done to the earphones or the leads.
Setup = Literal["normal", "clamped", "dummy-load"]
# One ear's cochlear loss in dB HL at 0.5, 1, 2 and 4 kHz; infinite for a dead ear.
Audiogram = tuple[float, float, float, float]
NO_LOSS: Audiogram = (0.0, 0.0, 0.0, 0.0)
# Of a waveform that starts earlier, the patient cannot answer in time with the part before this.
EARLIEST_WAVEFORM_MS = -40.0

_NEWBORN_KINDS = ("newborn", "deaf", "restless", "neuropathy")
_TERM_WEEKS = 40.0
_ADULT_WEEKS = _TERM_WEEKS + 25 * 52
_INFANT_WEEKS = _TERM_WEEKS + 3 * 52


@dataclass(frozen=True)
class Simulation:
    """A virtual patient on an emulated board.

    `waveform` is (time_ms, uv): the answer to every audible stimulus, in place of the patient's.
    `frame_loss` and `frame_loss_burst` shape the `dropped-frames` fault.
    `age_weeks` counts from conception; None is the usual age of that kind of patient.
    `loss_db` is the left and the right ear's. `background` is (uv, sample_rate_hz), with one row
    or a left and a right one: a signal in place of the virtual EEG, muscle and hum.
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
    loss_db: tuple[Audiogram, Audiogram] = (NO_LOSS, NO_LOSS)
    background: tuple[np.ndarray, float] | None = None

    @property
    def weeks(self) -> float:
        """The patient's age since conception."""
        if self.age_weeks is not None:
            return self.age_weeks
        return _TERM_WEEKS if self.patient in _NEWBORN_KINDS else _ADULT_WEEKS

    @property
    def infant(self) -> bool:
        """By kind or by age: either sign is enough for the lower level limit."""
        return self.patient in _NEWBORN_KINDS or self.weeks < _INFANT_WEEKS
