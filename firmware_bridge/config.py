"""What the app tells the bridge process, and what it answers."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from stimuli.levels import Calibration
from stimuli.trains import Train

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
]
PATIENT_KINDS: tuple[PatientKind, ...] = get_args(PatientKind)
FAULTS: tuple[Fault, ...] = get_args(Fault)
Trigger = Literal["loopback", "ttl"]
Source = Literal["electrodes", "shorted", "test", "vertex-impedance", "mastoid-impedance"]


@dataclass(frozen=True)
class Simulation:
    """A virtual patient on an emulated board.

    `waveform` is (time_ms, uv): the answer to every audible stimulus, in place of the patient's.
    `frame_loss` and `frame_loss_burst` shape the `dropped-frames` fault.
    """

    patient: PatientKind = "adult"
    seed: int = 0
    faults: frozenset[Fault] = frozenset()
    waveform: tuple[np.ndarray, np.ndarray] | None = None
    realtime: bool = False
    frame_loss: float = 0.001
    frame_loss_burst: int = 4

    @property
    def infant(self) -> bool:
        return self.patient in ("newborn", "deaf", "restless")


@dataclass(frozen=True)
class Wiring:
    """How the board is put together. Pins are BCM numbers."""

    spi_bus: int = 0
    spi_device: int = 0
    spi_speed_hz: int = 4_000_000
    gpio_chip: str = "/dev/gpiochip0"
    drdy_pin: int = 17
    reset_pin: int = 16
    start_pin: int = 12
    ttl_pin: int = 13
    sound_card: str = "0"
    mains_hz: int = 50
    series_kohm: float = 0.0
    loopback_full_scale_v: float = 1.5
    dac_delay_ms: float = 0.45
    tube_delay_ms: float = 0.9


@dataclass(frozen=True)
class BridgeConfig:
    """`simulation=None` means the real board. `external` leaves the sound to another stimulator."""

    sample_rate_hz: int = 8000
    trigger: Trigger = "loopback"
    external: bool = False
    wiring: Wiring = field(default_factory=Wiring)
    calibration: Calibration = field(default_factory=Calibration)
    simulation: Simulation | None = None


@dataclass(frozen=True)
class Run:
    """One unbroken acquisition, from the ADC's START to its STOP."""

    sample_rate_hz: int
    source: Source = "electrodes"
    train: Train | None = None
    infant: bool = True


@dataclass(frozen=True)
class Opened:
    chip_id: int
    warnings: list[str]


@dataclass(frozen=True)
class Started:
    loop_gain: int
