"""What the app tells the bridge process, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import Literal

from firmware_bridge.simulation import Setup, SimBoard, Simulation
from stimuli.levels import Calibration
from stimuli.trains import Mix, Train
from wavefive_errors import InputError

Trigger = Literal["loopback", "ttl"]
FrontEnd = Literal["spi", "hackeeg"]
Source = Literal["electrodes", "shorted", "test", "vertex-impedance", "mastoid-impedance"]

NO_TTL_WIRE = (
    "No TTL wire joins the Pi to HackEEG, so it cannot time its own sound by TTL. "
    "Use the loop-back trigger."
)


@dataclass(frozen=True)
class Wiring:
    """How the board is put together. Pins are BCM numbers.

    `loopback_tau_us` is the time constant of the low-pass that the divider and the board's input
    network put before the chip. `series_kohm` is the resistance between each electrode and
    its input.
    """

    spi_bus: int = 0
    spi_device: int = 0
    spi_speed_hz: int = 12_500_000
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
    loopback_tau_us: float = 0.0
    front_end: FrontEnd = "spi"
    serial_port: str = "/dev/ttyACM0"
    check_ground: bool = True

    def on(self, board: SimBoard) -> "Wiring":
        """With the settings that the manual gives for the build that is emulated."""
        if board == "ideal":
            return replace(self, front_end="spi")
        # 4.99 kΩ in each input and 4.7 nF, behind a divider of 1 kΩ over 1 kΩ.
        return replace(
            self,
            front_end="hackeeg" if board == "hackeeg" else "spi",
            series_kohm=4.99,
            loopback_full_scale_v=1.5,
            loopback_tau_us=49.0,
        )


@dataclass(frozen=True)
class BridgeConfig:
    """`simulation=None` means the real board. `external` leaves the sound to another stimulator."""

    sample_rate_hz: int = 8000
    trigger: Trigger = "loopback"
    external: bool = False
    wiring: Wiring = field(default_factory=Wiring)
    calibration: Calibration = field(default_factory=Calibration)
    simulation: Simulation | None = None

    def __post_init__(self) -> None:
        if self.simulation:
            object.__setattr__(self, "wiring", self.wiring.on(self.simulation.board))
        if (self.wiring.front_end, self.trigger, self.external) == ("hackeeg", "ttl", False):
            raise InputError(NO_TTL_WIRE)


@dataclass(frozen=True)
class Run:
    """One unbroken acquisition, from the ADC's START to its STOP.

    `elapsed_s` is all that the app has taken from earlier runs, which is the time that has passed
    for a virtual patient.
    """

    sample_rate_hz: int
    source: Source = "electrodes"
    train: Train | Mix | None = None
    infant: bool = True
    setup: Setup = "normal"
    elapsed_s: float = 0.0


@dataclass(frozen=True)
class GroundCheck:
    """Asked between runs, and answered with whether the ground electrode is loose."""


@dataclass(frozen=True)
class Opened:
    chip_id: int
    warnings: list[str]


@dataclass(frozen=True)
class Started:
    loop_gain: int
