"""The `[board]` table: how the unit is built."""

from dataclasses import fields
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from edge_app.toml_file import Section
from firmware_bridge.config import FrontEnd, Trigger, Wiring
from stimuli.levels import NOMINAL_FULL_SCALE_DB, Calibration, Transducer, references

_TUBE_DELAY_MS = {"insert": Wiring.tube_delay_ms, "headphone": 0.0}
_I2S_PINS = (18, 19, 20, 21)
_SPI0_PINS = (7, 8, 9, 10, 11)

# Pins 0 to 3 serve the DAC board's EEPROM and I2C.
_Pin = Annotated[int, Field(ge=4, le=27)]


class BoardSettings(Section):
    """Pins are BCM numbers. What is left at None follows the self-test or the transducer."""

    front_end: FrontEnd = Wiring.front_end
    serial_port: str = Field(default=Wiring.serial_port, pattern=r"^/[^\x00]+$")
    sample_rate_hz: Literal[4000, 8000, 16000] | None = None
    trigger: Trigger = "loopback"
    external_stimulator: bool = False
    mains_hz: Literal[50, 60] = 50
    spi_bus: int = Field(default=Wiring.spi_bus, ge=0, le=15)
    spi_device: int = Field(default=Wiring.spi_device, ge=0, le=15)
    spi_speed_hz: int = Field(default=Wiring.spi_speed_hz, ge=1_000_000, le=20_000_000)
    gpio_chip: str = Field(default=Wiring.gpio_chip, pattern=r"^/dev/gpiochip[0-9]+$")
    drdy_pin: _Pin = Wiring.drdy_pin
    reset_pin: _Pin = Wiring.reset_pin
    start_pin: _Pin = Wiring.start_pin
    ttl_pin: _Pin = Wiring.ttl_pin
    sound_card: str = Field(
        default=Wiring.sound_card, pattern=r"^[A-Za-z0-9_-]+$", coerce_numbers_to_str=True
    )
    series_kohm: float = Field(default=Wiring.series_kohm, ge=0, le=100)
    check_ground: bool = Wiring.check_ground
    loopback_full_scale_v: float = Field(default=Wiring.loopback_full_scale_v, ge=0.1, le=3)
    loopback_tau_us: float = Field(default=Wiring.loopback_tau_us, ge=0, le=200)
    dac_delay_ms: float = Field(default=Wiring.dac_delay_ms, ge=-2, le=5)
    transducer: Transducer = "insert"
    tube_delay_ms: float | None = Field(default=None, ge=0, le=3)
    click_zero_pespl_db: float | None = Field(default=None, ge=25, le=40)
    zero_nhl_ppespl_db: dict[str, Annotated[float, Field(ge=10, le=45)]] = Field(
        default_factory=dict
    )
    nominal_full_scale_db: float = Field(default=NOMINAL_FULL_SCALE_DB, ge=120, le=145)

    @model_validator(mode="after")
    def _references_are_known(self) -> Self:
        known = references(self.transducer).zero_nhl_ppespl_db
        for name in self.zero_nhl_ppespl_db:
            if name not in known:
                raise ValueError(
                    f"`board.zero_nhl_ppespl_db` has no stimulus {name!r}. "
                    f"Choose from: {', '.join(known)}."
                )
        return self

    @model_validator(mode="after")
    def _pins_are_free(self) -> Self:
        taken = dict.fromkeys(_I2S_PINS, "the DAC")
        if self.spi_bus == 0:
            taken |= dict.fromkeys(_SPI0_PINS, "SPI")
        for key in ("drdy_pin", "reset_pin", "start_pin", "ttl_pin"):
            pin = getattr(self, key)
            if pin in taken:
                raise ValueError(f"`board.{key}` is {pin}, which {taken[pin]} uses. Move one.")
            taken[pin] = f"`board.{key}`"
        return self

    def uncalibrated(self) -> Calibration:
        return Calibration(
            self.click_zero_pespl_db,
            transducer=self.transducer,
            nominal_full_scale_db=self.nominal_full_scale_db,
            site_zero_ppespl_db=self.zero_nhl_ppespl_db,
        )

    def wiring(self) -> Wiring:
        values = {field.name: getattr(self, field.name) for field in fields(Wiring)}
        if self.tube_delay_ms is None:
            values["tube_delay_ms"] = _TUBE_DELAY_MS[self.transducer]
        return Wiring(**values)
