"""The emulated ADS1299's register file, written from the datasheet and not from the driver."""

import numpy as np

# Any others have nothing wired to them, and read 0.
CHANNELS = 4
_RESET_VALUES = bytes([0x3C, 0x96, 0xC0, 0x60, 0, *[0x61] * 4, *[0] * 11, 0x0F, 0, 0, 0])
_READ_ONLY = {0x00, 0x12, 0x13}
_GAINS = (1, 2, 4, 6, 8, 12, 24, 24)
ELECTRODE, TEST = 0, 5


class Registers:
    def __init__(self, channels: int) -> None:
        self._values = bytearray(_RESET_VALUES)
        self._values[0x00] += (channels - CHANNELS) // 2
        self._values[0x05 : 0x05 + channels] = [0x61] * channels
        self._read_only = _READ_ONLY | set(range(0x05 + channels, 0x0D))

    def read(self, address: int) -> int:
        return self._values[address] if address < len(self._values) else 0

    def write(self, address: int, value: int) -> None:
        if address < len(self._values) and address not in self._read_only:
            self._values[address] = value

    @property
    def sample_rate_hz(self) -> float:
        return 16000 / 2 ** (self._values[0x01] & 7)

    @property
    def reference_on(self) -> bool:
        return bool(self._values[0x03] & 0x80)

    @property
    def gains(self) -> np.ndarray:
        return np.array([_GAINS[value >> 4 & 7] for value in self._values[0x05:0x09]])

    def source(self, channel: int) -> int | None:
        """The multiplexer's code, or None if the channel is powered down."""
        value = self._values[0x05 + channel]
        return None if value & 0x80 else value & 7

    @property
    def test_signal(self) -> tuple[float, float]:
        """Amplitude in µV and frequency in Hz."""
        value = self._values[0x02]
        amplitude_uv = 1875.0 * (2 if value & 0x04 else 1) if value & 0x10 else 0.0
        return amplitude_uv, (2.048e6 / 2**21, 2.048e6 / 2**20, 0.0, 0.0)[value & 3]

    @property
    def lead_current(self) -> tuple[float, float]:
        """Amplitude in nA and frequency in Hz."""
        value = self._values[0x04]
        frequencies_hz = (0.0, 7.8125, 31.25, self.sample_rate_hz / 4)
        return (6.0, 24.0, 6e3, 24e3)[value >> 2 & 3], frequencies_hz[value & 3]

    def excited(self, channel: int) -> tuple[bool, bool]:
        """Whether the lead current flows in the positive and in the negative input."""
        return bool(self._values[0x0F] >> channel & 1), bool(self._values[0x10] >> channel & 1)

    @property
    def bias_sense_na(self) -> float:
        """The current that tests the bias lead: only as DC, with its amplifier and loop off."""
        sensing = self._values[0x03] & 0x06 == 0x02 and self._values[0x17] & 0x02
        amplitude_na, frequency_hz = self.lead_current
        return amplitude_na if sensing and not frequency_hz and not any(self._values[13:15]) else 0

    @property
    def gpio1_is_input(self) -> bool:
        return bool(self._values[0x14] & 1)
