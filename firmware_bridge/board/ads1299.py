"""The ADS1299's commands and registers."""

from enum import IntEnum

from firmware_bridge.board.ports import Ports
from firmware_bridge.config import Source
from firmware_bridge.converter import CHANNELS, EEG_GAIN, GAINS, REFERENCE_UV
from firmware_bridge.errors import DeviceError

# Command bytes need 4 tCLK each to be decoded. The zeros that clock a frame out do not.
COMMAND_SPEED_HZ = 2_000_000

_CHANNELS_BY_ID = {0x1C: 4, 0x1D: 6, 0x1E: 8}
_CONFIG1_BY_RATE = {16000: 0x90, 8000: 0x91, 4000: 0x92}
_REFERENCE_AND_BIAS_ON = 0xEC
_MUX_BY_SOURCE = {"shorted": 1, "test": 5}
_POWERED_DOWN = 0x81
_ELECTRODE_CHANNELS = 0b11


class Command(IntEnum):
    START = 0x08
    STOP = 0x0A
    RDATAC = 0x10
    SDATAC = 0x11
    RREG = 0x20
    WREG = 0x40


class Register(IntEnum):
    ID = 0x00
    CONFIG1 = 0x01
    CONFIG2 = 0x02
    CONFIG3 = 0x03
    LOFF = 0x04
    CH1SET = 0x05
    CH2SET = 0x06
    CH3SET = 0x07
    CH4SET = 0x08
    CH5SET = 0x09
    CH6SET = 0x0A
    CH7SET = 0x0B
    CH8SET = 0x0C
    BIAS_SENSP = 0x0D
    BIAS_SENSN = 0x0E
    LOFF_SENSP = 0x0F
    LOFF_SENSN = 0x10
    GPIO = 0x14


# Bits that show a state and so need not read back as written.
_STATUS_BITS = {Register.CONFIG3: 0x01, Register.GPIO: 0xF0}


def loopback_gain(peak_uv: float) -> int:
    """The highest gain that leaves a signal of this size room to spare."""
    return max((gain for gain in GAINS if 1.5 * peak_uv * gain < REFERENCE_UV), default=1)


class Ads1299:
    """Drives one chip. The START pin stays low, so a chip that resets itself stops converting."""

    def __init__(self, ports: Ports) -> None:
        self._ports = ports
        self._expected: dict[Register, int] = {}
        self.chip_id = 0
        self.channels = CHANNELS

    @property
    def frame_bytes(self) -> int:
        return 3 + 3 * self.channels

    def power_up(self) -> None:
        gpio, clock = self._ports.gpio, self._ports.clock
        clock.sleep(0.15)
        gpio.set_reset(False)
        clock.sleep(0.001)
        gpio.set_reset(True)
        clock.sleep(0.001)
        self._command(Command.SDATAC)
        self.chip_id = self.read(Register.ID)
        if self.chip_id & 0x1F not in _CHANNELS_BY_ID:
            raise DeviceError(
                f"The ADS1299 does not answer: its ID reads 0x{self.chip_id:02X}. "
                "Check the board's power and its SPI, RESET and PWDN wires."
            )
        self.channels = _CHANNELS_BY_ID[self.chip_id & 0x1F]
        self._expected = {}
        self._configure({Register.CONFIG3: _REFERENCE_AND_BIAS_ON})
        clock.sleep(0.15)

    def start(self, sample_rate_hz: int, source: Source, loop_gain: int) -> None:
        if self.wrong_register():
            self.power_up()
        mux = _MUX_BY_SOURCE.get(source, 0)
        gains = (EEG_GAIN, EEG_GAIN, loop_gain, loop_gain)
        channels = [GAINS.index(gain) << 4 | mux for gain in gains]
        channels += [_POWERED_DOWN] * (self.channels - CHANNELS)
        self._configure(
            {
                Register.CONFIG1: _CONFIG1_BY_RATE[sample_rate_hz],
                Register.CONFIG2: 0xD1 if source == "test" else 0xC0,
                Register.LOFF: 0x02,  # 6 nA at 31.25 Hz, wherever LOFF_SENS asks for it
                **{Register(Register.CH1SET + n): value for n, value in enumerate(channels)},
                Register.BIAS_SENSP: _ELECTRODE_CHANNELS,
                Register.BIAS_SENSN: _ELECTRODE_CHANNELS,
                Register.LOFF_SENSP: 0b01 if source == "vertex-impedance" else 0,
                Register.LOFF_SENSN: _ELECTRODE_CHANNELS if source == "mastoid-impedance" else 0,
                Register.GPIO: 0x01,  # GPIO1 takes the trigger; the others must not float
            }
        )
        self._ports.gpio.forget_edges()
        self._command(Command.RDATAC)
        self._command(Command.START)

    def stop(self) -> None:
        self._command(Command.SDATAC)
        self._command(Command.STOP)

    def read(self, register: Register) -> int:
        request = bytes([Command.RREG + register, 0, 0])
        return self._ports.spi.transfer(request, COMMAND_SPEED_HZ)[2]

    def wrong_register(self) -> str | None:
        """Describe the first register that no longer holds what was written."""
        for register, expected in self._expected.items():
            found = self.read(register)
            if (found ^ expected) & ~_STATUS_BITS.get(register, 0):
                return f"{register.name} reads 0x{found:02X} instead of 0x{expected:02X}"
        return None

    def _configure(self, values: dict[Register, int]) -> None:
        for register, value in values.items():
            self._ports.spi.transfer(bytes([Command.WREG + register, 0, value]), COMMAND_SPEED_HZ)
        self._expected.update(values)
        if wrong := self.wrong_register():
            raise DeviceError(
                f"The ADS1299 does not keep its settings: {wrong}. "
                "Check its supply, and keep the SPI wires short."
            )

    def _command(self, command: Command) -> None:
        self._ports.spi.transfer(bytes([command]), COMMAND_SPEED_HZ)
