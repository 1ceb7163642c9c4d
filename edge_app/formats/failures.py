"""Turns whatever goes wrong in reading a file into an error that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wavefive_errors import InputError


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def unpacking(what: str) -> Iterator[None]:
    """Around a library's parser, which may answer a damaged file with any exception at all.

    Its message is dropped, since it may quote the file's header.
    """
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise damaged(what) from None


def damaged(what: str, detail: str = "") -> InputError:
    cause = f"This {what} is cut short or damaged" + (f": {detail}" if detail else "")
    return InputError(f"{cause}. Save or export it again.")
