"""Faults of the board."""

from wavefive_errors import WavefiveError

SIM_HINT = "For a virtual patient, run `wavefive demo` or add `--sim adult`."


class DeviceError(WavefiveError):
    """The board, an electrode or the sound card is missing or faulty."""

    exit_code = 3


class WrongRateError(DeviceError):
    """The chip converts far faster or slower than it was set to."""


class BoardBusyError(DeviceError):
    """Another program has the board, which may be perfectly sound."""


class RunBrokenError(DeviceError):
    """A run ended early. What it delivered is sound, and a new run may well work."""
