"""What every `--plot` shares. Matplotlib is imported only once something is drawn."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from wavefive_errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot draw to {path}. End the name in .png, .svg or .pdf.")


def save(figure: "Figure", path: Path) -> None:
    check_plot_path(path)
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(path, format=path.suffix[1:].lower(), dpi=110)


def plain(text: str, longest: int = 60) -> str:
    """A user's text as a label: on one line, of bounded length, and never read as a formula."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$")
