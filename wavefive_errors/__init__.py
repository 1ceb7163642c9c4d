"""The root of every error that wavefive raises on purpose, below all three packages."""


class WavefiveError(Exception):
    """An error whose text names the cause, then the remedy."""

    exit_code = 2


class InputError(WavefiveError):
    """A file, option, setting or protocol cannot be used."""
