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
_BIAS_OFF_AND_SENSED, _BIAS_STAT, _COMPARATORS_ON = 0xEA, 0x01, 0x02
_LOFF_UNUSED, _LOFF_24_NA_DC, _LOFF_24_NA_31_HZ = 0x02, 0x04, 0x06
# 24 nA brings the bias loop's 1.5 nF to the comparator's threshold in half of this.
_GROUND_SETTLING_S = 0.3
# GPIO1 takes the trigger; the others must not float.
_GPIO1_IS_INPUT = 0x01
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
    CONFIG4 = 0x17


# Bits that show a state and so need not read back as written.
_STATUS_BITS = {Register.CONFIG3: _BIAS_STAT, Register.GPIO: 0xF0}


def loopback_gain(peak_uv: float) -> int:
    """The highest gain that leaves a signal of this size room to spare."""
    return max((gain for gain in GAINS if 1.5 * peak_uv * gain < REFERENCE_UV), default=1)


class Ads1299:
    """Drives one chip. The Pi holds START low, so a chip that resets itself stops converting."""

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
        # HackEEG's firmware leaves GPIO1 an output, against any trigger that is wired to it.
        self._configure({Register.GPIO: _GPIO1_IS_INPUT, Register.CONFIG3: _REFERENCE_AND_BIAS_ON})
        clock.sleep(0.15)

    def start(self, sample_rate_hz: int, source: Source, loop_gain: int) -> None:
        if self.wrong_register():
            self.power_up()
        mux = _MUX_BY_SOURCE.get(source, 0)
        gains = (EEG_GAIN, EEG_GAIN, loop_gain, loop_gain)
        channels = [GAINS.index(gain) << 4 | mux for gain in gains]
        channels += [_POWERED_DOWN] * (self.channels - CHANNELS)
        if source == "shorted" and self.channels > CHANNELS:
            # HackEEG's firmware will not stream if every multiplexer is set to shorted.
            channels[-1] |= _MUX_BY_SOURCE["test"]
        self._configure(
            {
                Register.CONFIG1: _CONFIG1_BY_RATE[sample_rate_hz],
                Register.CONFIG2: 0xD1 if source == "test" else 0xC0,
                Register.LOFF: _LOFF_24_NA_31_HZ if source.endswith("impedance") else _LOFF_UNUSED,
                **{Register(Register.CH1SET + n): value for n, value in enumerate(channels)},
                Register.BIAS_SENSP: _ELECTRODE_CHANNELS,
                Register.BIAS_SENSN: _ELECTRODE_CHANNELS,
                Register.LOFF_SENSP: 0b01 if source == "vertex-impedance" else 0,
                Register.LOFF_SENSN: _ELECTRODE_CHANNELS if source == "mastoid-impedance" else 0,
            }
        )
        self._ports.gpio.forget_edges()
        self._command(Command.RDATAC)
        self._command(Command.START)

    def stop(self) -> None:
        self._command(Command.SDATAC)
        self._command(Command.STOP)

    def ground_is_loose(self) -> bool:
        """Between runs only: the chip can sense its bias lead only with that amplifier off."""
        if self.wrong_register():
            self.power_up()
        senses = (
            Register.BIAS_SENSP,
            Register.BIAS_SENSN,
            Register.LOFF_SENSP,
            Register.LOFF_SENSN,
        )
        try:
            self._configure(
                dict.fromkeys(senses, 0)
                | {
                    Register.LOFF: _LOFF_24_NA_DC,
                    Register.CONFIG4: _COMPARATORS_ON,
                    Register.CONFIG3: _BIAS_OFF_AND_SENSED,
                }
            )
            self._ports.clock.sleep(_GROUND_SETTLING_S)
            return bool(self.read(Register.CONFIG3) & _BIAS_STAT)
        finally:
            self._configure({Register.CONFIG3: _REFERENCE_AND_BIAS_ON, Register.CONFIG4: 0})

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
        # First, so that writing that breaks off shows as a wrong register, and the chip is reset.
        self._expected.update(values)
        for register, value in values.items():
            self._ports.spi.transfer(bytes([Command.WREG + register, 0, value]), COMMAND_SPEED_HZ)
        if wrong := self.wrong_register():
            raise DeviceError(
                f"The ADS1299 does not keep its settings: {wrong}. "
                "Check its supply, and keep the SPI wires short."
            )

    def _command(self, command: Command) -> None:
        self._ports.spi.transfer(bytes([command]), COMMAND_SPEED_HZ)
