"""The emulated ADS1299-4's register file, written from the datasheet and not from the driver."""

import numpy as np

CHANNELS = 4
_RESET_VALUES = bytes([0x3C, 0x96, 0xC0, 0x60, 0, *[0x61] * 4, *[0] * 11, 0x0F, 0, 0, 0])
_READ_ONLY = {0x00, 0x09, 0x0A, 0x0B, 0x0C, 0x12, 0x13}
_GAINS = (1, 2, 4, 6, 8, 12, 24, 24)
ELECTRODE, TEST = 0, 5


class Registers:
    def __init__(self) -> None:
        self._values = bytearray(_RESET_VALUES)

    def read(self, address: int) -> int:
        return self._values[address] if address < len(self._values) else 0

    def write(self, address: int, value: int) -> None:
        if address < len(self._values) and address not in _READ_ONLY:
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
    def gpio1_is_input(self) -> bool:
        return bool(self._values[0x14] & 1)
