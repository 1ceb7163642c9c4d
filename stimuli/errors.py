"""The root of every error that wavefive raises on purpose. It lives in the lowest layer."""


class WavefiveError(Exception):
    """An error whose text names the cause, then the remedy."""

    exit_code = 2


class InputError(WavefiveError):
    """A file, option, setting or protocol cannot be used."""
